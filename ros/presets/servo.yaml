# MoveIt Servo 2.15.0, with the links of its configuration for a UR. `kinetree preset sim` explains
# every setting.
#
# Servo's command_in_type must be speed_units. It slows the arm by itself near limits, singularities
# and obstacles.
#
# It must send trajectories, so point its command_out_topic at a joint trajectory controller. With
# the arrays that UR's configuration has it send, it adds each twist to the measured joints, and an
# arm that lags by 30 ms moves at an eighth of the speed. On a UR, the preset ur is simpler.
/**:
  ros__parameters:
    base_frame: base_link
    rate_hz: 250.0

    joints:
      # Servo publishes no pose. This is the tip of its planning group.
      link: tool0

    wrench:
      # ros2_controllers' broadcaster for a wrist sensor.
      topic: /force_torque_sensor_broadcaster/wrench
      axes: own
      sign: on_tool
      # From that link to the sensor's frame.
      offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    target:
      # For poses instead: pose_topic: /servo_node/pose_target_cmds
      twist_topic: /servo_node/delta_twist_cmds

    admittance:
      enabled: true
      # Servo's max_expected_latency, period and smoothing come on top of the driver's own delay.
      delay_s: 0.08

    controller:
      node: /servo_node
      expected:
        - moveit_servo.command_in_type=speed_units
        - moveit_servo.command_out_type=trajectory_msgs/JointTrajectory
        # It delays each command by this. With its default of 0.1 s, the tool bounces on a table.
        - moveit_servo.max_expected_latency=0.03
      active: [/joint_trajectory_controller, /scaled_joint_trajectory_controller]
      servo_service: /servo_node/switch_command_type

    limits:
      speed_m_s: 0.25
