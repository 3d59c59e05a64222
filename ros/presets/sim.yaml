# The simulated cell of `kinetree sim-node box-lock`, with every setting explained.
# This is also a ROS parameter file. ROS wants every number in a list to have a decimal point.
/**:
  ros__parameters:
    # Every pose, measured or commanded, is in this frame. kinetree does not use tf.
    base_frame: base_link
    # geometry_msgs/PoseStamped: the controller's end effector.
    pose_topic: /cell/current_pose
    # How often the tree ticks.
    rate_hz: 100.0
    # The tool in the end effector's frame: x, y, z, qw, qx, qy, qz.
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    # std_srvs/SetBool: switches the arm to hand-guiding and back. With or without it, the
    # target follows the tool during a demonstration.
    guiding_service: /cell/hand_guiding

    wrench:
      # geometry_msgs/WrenchStamped, with the tool's own weight taken out. Optional.
      topic: /cell/wrench
      # If set, its messages must carry this frame_id.
      frame_id: tool
      # own: the sensor's axes. base: the base's axes, about the sensor.
      # base_origin: the base's axes, about the base's origin.
      axes: own
      # on_tool: what the environment exerts on the tool. by_tool: the opposite.
      sign: on_tool
      # The sensor in the end effector's frame.
      offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
      # A larger reading before the start is refused.
      largest_bias_n: 10.0

    target:
      # geometry_msgs/PoseStamped: where the end effector should be.
      pose_topic: /cell/target_pose
      # geometry_msgs/WrenchStamped: what it should exert besides.
      wrench_topic: /cell/target_wrench
      wrench_frame_id: tool
      # As wrench.axes, with the end effector for the sensor.
      wrench_axes: own
      # For a controller that takes no wrench, its stiffness in N/m and Nm/rad. The force is
      # then sent as an offset of the target, of at most 5 cm.
      # stiffness: [1500.0, 60.0]

    # In the same order, names and geometry_msgs/PoseStamped topics. Publish nothing for an object
    # that is out of sight.
    objects:
      names: [box]
      topics: [/camera/box]

    # Channels for the hmm monitor, from std_msgs/Float64MultiArray topics. Several values become
    # NAME_0, NAME_1 and so on.
    # extras:
    #   names: [tactile]
    #   topics: [/skin/pressures]

    # gripper:
    #   # sensor_msgs/JointState. The opening is opening_at_zero + scale * the joint's position,
    #   # and must be 0 when closed.
    #   state_topic: /gripper/joint_states
    #   joint: finger
    #   scale: 1.0
    #   opening_at_zero: 0.0
    #   # std_msgs/Bool: true while something is held. Optional.
    #   grasp_topic: /gripper/grasp
    #   # The joint's position goes to a std_msgs/Float64MultiArray topic...
    #   command_topic: /gripper/commands
    #   # ...or else to a control_msgs/GripperCommand action, with this max_effort.
    #   command_action: /gripper/gripper_cmd
    #   effort: 20.0

    # Commands are clipped to these, and a measurement beyond them ends the run.
    # They are not a certified safety function.
    limits:
      speed_m_s: 0.5
      spin_rad_s: 2.0
      force_n: 60.0
      torque_nm: 10.0
      force_rate_n_s: 200.0
      # How far the target may be moved past the path, against friction or a load.
      correction_m: 0.1
      measured_force_n: 100.0
      measured_torque_nm: 20.0
      stale_s: 0.07
      # An older object pose is not used, and an older grasp signal ends the run.
      tracking_stale_s: 1.0
      # The lowest x, y, z, then the highest.
      workspace_m: [0.0, -0.6, 0.0, 1.0, 0.6, 0.8]
