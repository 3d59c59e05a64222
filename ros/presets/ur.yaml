# Universal Robots' ROS 2 driver 3.8.0, with an e-Series arm. `kinetree preset sim` explains every
# setting.
#
# Launch it with initial_joint_controller:=forward_position_controller. Set the tool and the payload
# on the pendant, and call /io_and_status_controller/zero_ftsensor with the tool free.
/**:
  ros__parameters:
    # The controller's own frame, which is base_link turned by half a turn.
    base_frame: base
    pose_topic: /tcp_pose_broadcaster/pose
    rate_hz: 250.0

    wrench:
      # The driver gives it along the tool's axes, without the payload's weight.
      topic: /force_torque_sensor_broadcaster/wrench
      frame_id: tool0_controller
      axes: own
      sign: on_tool

    target:
      joints_topic: /forward_position_controller/commands

    joints:
      link: tool0

    controller:
      # A stopped arm goes on publishing. The safety modes 1 and 2 are normal and reduced.
      status:
        - /io_and_status_controller/safety_mode.mode=1|2
        - /io_and_status_controller/robot_program_running.data=true

    admittance:
      enabled: true
      # Its servoj_lookahead_time of 0.03 s, and the sensor's filter.
      delay_s: 0.05

    limits:
      speed_m_s: 0.25
