# CRISP's Cartesian controller with its pose broadcaster, as of commit 8093548 of crisp_controllers.
# `kinetree preset sim` explains every setting.
#
# It ignores all targets while two nodes publish them, so stop crisp_py first.
/**:
  ros__parameters:
    # The pose broadcaster's base_frame.
    base_frame: base
    pose_topic: /current_pose
    rate_hz: 250.0
    # From its end_effector_frame to your tool.
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    wrench:
      # CRISP measures no wrench. This is ros2_controllers' broadcaster for a wrist sensor.
      topic: /force_torque_sensor_broadcaster/wrench
      axes: own
      sign: on_tool
      # From the end_effector_frame to the sensor.
      offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    target:
      pose_topic: /target_pose
      wrench_topic: /target_wrench
      # It applies the wrench through Pinocchio's WORLD Jacobian, which takes torques about the
      # base's origin. With use_local_jacobian on, this is own.
      wrench_axes: base_origin

    limits:
      speed_m_s: 0.25
