# CRISP's Cartesian controller with its pose broadcaster, as of commit 8093548 of crisp_controllers.
# `kinetree preset sim` explains every setting.
#
# It ignores all targets while two nodes publish them, so stop crisp_py first. Its demos start with
# another controller active: switch to cartesian_impedance_controller.
/**:
  ros__parameters:
    # The pose broadcaster's base_frame.
    base_frame: base
    pose_topic: /current_pose
    rate_hz: 250.0
    # From its end_effector_frame to your tool.
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    wrench:
      # CRISP measures no wrench. This is ros2_controllers' broadcaster for a wrist sensor. On a
      # Franka, start its state broadcaster, and copy this section from the preset franka.
      topic: /force_torque_sensor_broadcaster/wrench
      axes: own
      sign: on_tool
      # From the end_effector_frame to the sensor.
      offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    target:
      pose_topic: /target_pose
      wrench_topic: /target_wrench
      # Its shipped configurations turn use_local_jacobian on. With that off, this is base_origin.
      wrench_axes: own

    controller:
      node: /cartesian_impedance_controller
      expected: [use_local_jacobian=true]
      stiffness_parameters:
        [task.k_pos_x, task.k_pos_y, task.k_pos_z, task.k_rot_x, task.k_rot_y, task.k_rot_z]

    limits:
      speed_m_s: 0.25
