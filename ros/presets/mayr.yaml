# Matthias Mayr's Cartesian-Impedance-Controller, as of its commit b2a6137.
# `kinetree preset sim` explains every setting.
#
# Its filters default to 0.1, with which it lags by 9.5 s. It reads them only as it is configured, so
# set filtering.pose, filtering.stiffness and filtering.wrench to 1.0 in its own YAML file. Its
# example names it CartesianImpedance_trajectory_controller.
/**:
  ros__parameters:
    # The root of its robot model.
    base_frame: world
    # The controller publishes no PoseStamped. Unless something else does, the pose is computed from
    # the joints, for the link below.
    pose_topic: /end_effector_pose
    rate_hz: 250.0
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    joints:
      # Its end_effector.
      link: tool0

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

    controller:
      node: /cartesian_impedance_controller
      expected: [filtering.pose=1.0, filtering.stiffness=1.0, filtering.wrench=1.0]
      # Its nullspace spring also pulls the tool, back to where the controller was activated.
      overrides: [stiffness.nullspace_stiffness=0.0, stiffness.update_stiffness=true]
      stiffness_parameters:
        [stiffness.translation.x, stiffness.translation.y, stiffness.translation.z,
         stiffness.rotation.x, stiffness.rotation.y, stiffness.rotation.z]
      stiffness_topic: /cartesian_impedance_controller/set_cartesian_stiffness
      stiffness: [1000.0, 30.0]

    limits:
      speed_m_s: 0.25
