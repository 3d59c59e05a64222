# Matthias Mayr's Cartesian-Impedance-Controller, as of its commit b2a6137.
# `kinetree preset sim` explains every setting.
/**:
  ros__parameters:
    # The root of its robot model.
    base_frame: world
    # The controller publishes no PoseStamped. Have your driver or a pose broadcaster publish that
    # of its end_effector link, and name the topic here.
    pose_topic: /end_effector_pose
    rate_hz: 250.0
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    wrench:
      # Nor does it measure a wrench. This is ros2_controllers' broadcaster for a wrist sensor.
      topic: /force_torque_sensor_broadcaster/wrench
      axes: own
      sign: on_tool
      offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    target:
      pose_topic: /cartesian_impedance_controller/reference_pose
      wrench_topic: /cartesian_impedance_controller/set_cartesian_wrench
      # Keep this the same as base_frame. For any other frame the controller looks up a transform,
      # and adds its translation to the force.
      wrench_frame_id: world
      wrench_axes: base

    limits:
      speed_m_s: 0.25
