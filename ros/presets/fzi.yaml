# FZI's cartesian_compliance_controller, as of commit f53f798 of cartesian_controllers.
# `kinetree preset sim` explains every setting.
#
# In the controller's own parameters, turn solver.publish_state_feedback on, and leave
# hand_frame_control on. Its simulation's launch file moves the targets and the sensor's topic to /.
# It yields only to what its sensor measures, so guide the tool itself and not the arm.
/**:
  ros__parameters:
    # Its robot_base_link. It drops a target in any other frame.
    base_frame: base_link
    pose_topic: /cartesian_compliance_controller/current_pose
    rate_hz: 250.0
    # From its end_effector_link to your tool.
    tool_offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]

    wrench:
      # The topic that the controller itself listens to.
      topic: /cartesian_compliance_controller/ft_sensor_wrench
      axes: own
      sign: on_tool
      # From its end_effector_link to its ft_sensor_ref_link.
      offset: [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
      # The controller yields to any bias, so keep it small.
      largest_bias_n: 3.0
      # It would sink under the tool's weight. `kinetree doctor` measures these.
      mass_kg: 0.0
      centre_m: [0.0, 0.0, 0.0]

    target:
      pose_topic: /cartesian_compliance_controller/target_frame
      wrench_topic: /cartesian_compliance_controller/target_wrench
      # With hand_frame_control off, this is base.
      wrench_axes: own
      yields_to_sensor: true

    controller:
      node: /cartesian_compliance_controller
      # It balances torques about its compliance_ref_link, and kinetree's are about the end effector.
      expected: [hand_frame_control=true, compliance_ref_link=$end_effector_link]
      stiffness_parameters:
        [stiffness.trans_x, stiffness.trans_y, stiffness.trans_z,
         stiffness.rot_x, stiffness.rot_y, stiffness.rot_z]

    limits:
      speed_m_s: 0.25
