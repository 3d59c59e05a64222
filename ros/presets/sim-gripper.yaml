# The simulated cell of `kinetree sim-node pick-place`. `kinetree preset sim` explains every setting.
/**:
  ros__parameters:
    base_frame: base_link
    pose_topic: /cell/current_pose
    guiding_service: /cell/hand_guiding
    wrench:
      topic: /cell/wrench
      frame_id: tool
    target:
      pose_topic: /cell/target_pose
      wrench_topic: /cell/target_wrench
      wrench_frame_id: tool
    objects:
      names: [cube, tray]
      topics: [/camera/cube, /camera/tray]
    gripper:
      state_topic: /gripper/joint_states
      joint: finger
      grasp_topic: /gripper/grasp
      command_topic: /gripper/commands
