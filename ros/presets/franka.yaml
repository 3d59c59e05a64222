# franka_ros2 3.4.0 with an FR3 and the Franka Hand. `kinetree preset sim` explains every setting.
#
# As shipped, cartesian_impedance_example_controller overwrites its target with an arc of its own
# on every update. Use a copy without that call to updateMotionTarget, or do without ROS:
# `--robot franka:ADDRESS`.
/**:
  ros__parameters:
    base_frame: base
    pose_topic: /franka_robot_state_broadcaster/current_pose
    rate_hz: 250.0
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    wrench:
      topic: /franka_robot_state_broadcaster/external_wrench_in_stiffness_frame
      axes: own
      # Franka reports what the robot exerts on the environment.
      sign: by_tool

    target:
      pose_topic: /cartesian_impedance_example_controller/equilibrium_pose
      # It takes no wrench, and its rotational spring acts on half the angle: hence 30 for 60.
      stiffness: [1000.0, 30.0]

    controller:
      # It filters its target over 0.2 s, so only a stiffness of zero frees it. At its default of
      # 150 N/m it could not exert more than 7 N.
      stiffness_service: /cartesian_impedance_example_controller/set_cartesian_stiffness
      stiffness: [1000.0, 60.0]
      node: /cartesian_impedance_example_controller
      # Its nullspace spring also pulls the tool, back to where the controller was activated.
      overrides: [nullspace_stiffness=0.0]
      # It reads these only as it is configured. Left at zero, they show a killed demonstration.
      stiffness_parameters: [translational_stiffness, rotational_stiffness]

    gripper:
      state_topic: /franka_gripper/joint_states
      joint: fr3_finger_joint1
      # Each finger travels half the opening.
      scale: 2.0
      command_action: /franka_gripper
      action_type: franka
      effort: 20.0

    limits:
      speed_m_s: 0.25
