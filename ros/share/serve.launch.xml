<launch>
  <arg name="task" description="A task folder or a task file."/>
  <arg name="config" description="The robot's description: a file, or the name of a preset."/>
  <arg name="teacher" default="none" description="Who is asked about an unknown anomaly: services or none."/>

  <executable
    cmd="kinetree serve '$(var task)' --config '$(var config)' --teacher $(var teacher)"
    output="screen"/>
</launch>
