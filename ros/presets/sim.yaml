# The simulated cell of `kinetree sim-node box-lock`, with every setting explained.
# This is also a ROS parameter file. ROS wants every number in a list to have a decimal point.
/**:
  ros__parameters:
    # Every pose, measured or commanded, is in this frame.
    base_frame: base_link
    # geometry_msgs/PoseStamped: the controller's end effector. Or tf:FRAME, or see joints.link.
    pose_topic: /cell/current_pose
    # How often the tree ticks.
    rate_hz: 100.0
    # The tool in the end effector's frame: x, y, z, qw, qx, qy, qz.
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    # std_srvs/SetBool: switches the arm to hand-guiding and back. Without it, the section
    # controller says how. Either way, the target follows the tool during a demonstration.
    guiding_service: /cell/hand_guiding

    wrench:
      # geometry_msgs/WrenchStamped. Optional.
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
      # The tool's weight, if the driver leaves it in: its mass, and its centre in the tool frame.
      mass_kg: 0.0
      centre_m: [0.0, 0.0, 0.0]
      # The direction in which that weight pulls, in the base frame.
      gravity: [0.0, 0.0, -1.0]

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
      # For a controller that moves by what the sensor measures. The commanded wrench then also
      # cancels the tool's weight and the sensor's bias.
      yields_to_sensor: false
      # For a stiff arm, in place of pose_topic: geometry_msgs/TwistStamped in m/s and rad/s...
      # twist_topic: /servo_node/delta_twist_cmds
      # ...or std_msgs/Float64MultiArray of joint positions.
      # joints_topic: /forward_position_controller/commands

    # Makes a stiff arm with a force sensor yield like a spring, and lets it be guided by hand.
    admittance:
      enabled: false
      stiffness: [1500.0, 60.0]
      # From a command until the sensor measures its effect. Too high a value only slows the arm.
      delay_s: 0.035

    # For target.joints_topic, and for the pose if no topic gives it.
    # joints:
    #   # The URDF's link that is the end effector.
    #   link: tool0
    #   state_topic: /joint_states
    #   # The URDF comes from this topic, or else from a file.
    #   description_topic: /robot_description
    #   urdf: robot.urdf
    #   # The order of the commanded positions, if it is not that of the chain.
    #   names: [joint1, joint2]

    # controller:
    #   # Its node, and what its parameters must be for a run to start. $NAME is another's value.
    #   node: /cartesian_controller
    #   expected: [use_local_jacobian=true]
    #   # These are set as a run or a demonstration starts, and stay so.
    #   overrides: [nullspace_stiffness=0.0]
    #   # The controller manager must list one of these as active. By default it is whichever
    #   # controller subscribes to the target.
    #   active: [/joint_trajectory_controller]
    #   # Fields of the driver's status topics, with the values that mean that the arm is not stopped.
    #   status: [/io_and_status_controller/safety_mode.mode=1|2]
    #   # These parameters of it are zero during a demonstration.
    #   stiffness_parameters: [stiffness.x, stiffness.y]
    #   # This is sent as a run starts, and zero for a demonstration: to a geometry_msgs/WrenchStamped
    #   # topic, to a franka_msgs/SetCartesianStiffness service, and to those parameters, of which the
    #   # first half are then for translation.
    #   stiffness: [1000.0, 30.0]
    #   stiffness_topic: /cartesian_controller/set_cartesian_stiffness
    #   stiffness_service: /cartesian_controller/set_cartesian_stiffness
    #   # MoveIt Servo's service, which makes it take twists or poses.
    #   servo_service: /servo_node/switch_command_type

    # In the same order, names and geometry_msgs/PoseStamped topics or tf:FRAME. Publish nothing for
    # an object that is out of sight.
    objects:
      names: [box]
      topics: [/camera/box]

    # Channels for the hmm monitor, from std_msgs/Float64MultiArray topics. Several values become
    # NAME_0, NAME_1 and so on.
    # extras:
    #   names: [tactile]
    #   topics: [/skin/pressures]

    # What a task file's `set` steps publish, as latched std_msgs/Float64MultiArray of one value. Its
    # `wait` steps read the extras.
    # outputs:
    #   names: [start]
    #   topics: [/lathe/start]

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
    #   # ...or else to an action, with this effort. Its type is gripper_command or parallel (of
    #   # control_msgs), or franka, for which this is the node that has move and grasp. With an
    #   # effort of 0, a parallel gripper's controller uses its own.
    #   command_action: /gripper/gripper_cmd
    #   action_type: gripper_command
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
