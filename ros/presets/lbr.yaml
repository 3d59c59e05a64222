# KUKA's LBR through lbr_fri_ros2_stack 2.1.2. `kinetree preset sim` explains every setting.
#
# Launch it with ctrl:=forward_position_controller. Set open_loop to false in its system's
# parameters, or it reports the commanded joints as the measured ones.
/**:
  ros__parameters:
    base_frame: lbr_link_0
    rate_hz: 100.0

    joints:
      link: lbr_link_ee
      state_topic: /lbr/joint_states
      description_topic: /lbr/robot_description

    wrench:
      # It is estimated from the joints, less a dead band of 2 N, and reads up to half too low.
      topic: /lbr/force_torque_broadcaster/wrench
      axes: own
      sign: on_tool

    target:
      joints_topic: /lbr/forward_position_controller/commands

    controller:
      # FRI's COMMANDING_ACTIVE and NORMAL_OPERATION, from its lbr_state_broadcaster.
      status: [/lbr/state.session_state=4, /lbr/state.safety_state=0]

    admittance:
      enabled: true
      # Its commands are smoothed over 0.1 s, and its estimate is filtered at 10 Hz.
      delay_s: 0.13

    limits:
      speed_m_s: 0.25
      # The defaults of 60 and 100 N, as its estimate may read them. It reads lower still with the
      # arm stretched out, so keep the LBR's own safety limits.
      force_n: 28.0
      measured_force_n: 48.0
