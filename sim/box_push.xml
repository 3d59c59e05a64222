<!-- A paddle, and a box on a bench whose edge is at x = 0 of the bench's frame. -->
<mujoco model="box-push">
  <include file="arm.xml"/>
  <worldbody>
    <body name="flange" gravcomp="1">
      <include file="flange.xml"/>
      <body name="hand" quat="0 1 0 0" gravcomp="1">
        <site name="tool"/>
        <geom type="capsule" fromto="0 0 -0.1 0 0 0" size="0.006" mass="0.1" rgba="0.2 0.2 0.25 1"/>
        <geom name="paddle" type="capsule" fromto="0.006 -0.035 0 0.006 0.035 0" size="0.008"
              mass="0.1" friction="0.3" solref="0.005 1" priority="1" rgba="0.9 0.6 0.1 1"/>
      </body>
    </body>
    <body name="box">
      <freejoint name="box"/>
      <geom name="box" type="box" size="0.04 0.05 0.035" mass="1.5" friction="0.4" rgba="0.2 0.45 0.75 1"/>
    </body>
    <body name="bench" mocap="true">
      <geom type="box" pos="-0.25 0 -0.1" size="0.25 0.3 0.1" friction="0.4" rgba="0.5 0.4 0.3 1"/>
    </body>
  </worldbody>
</mujoco>
