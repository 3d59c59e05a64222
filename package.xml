<?xml version="1.0"?>
<package format="3">
  <name>kinetree</name>
  <version>0.1.0</version>
  <description>Behaviour trees with learned leaves: teach a robot a contact task by guiding it.</description>
  <maintainer email="maintainers@kinetree.invalid">The kinetree developers</maintainer>
  <license file="LICENSE">BSD-3-Clause</license>

  <!-- The Python libraries come from pip, as docs/ros.md says. -->
  <exec_depend>control_msgs</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>py_trees_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
