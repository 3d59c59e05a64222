<!-- A floating flange. Its joints put the tool centre point at (x, y, z). -->
<mujocoinclude>
  <joint name="x" type="slide" axis="1 0 0"/>
  <joint name="y" type="slide" axis="0 1 0"/>
  <joint name="z" type="slide" axis="0 0 1"/>
  <joint name="yaw" type="hinge" axis="0 0 1"/>
  <joint name="pitch" type="hinge" axis="0 1 0"/>
  <joint name="roll" type="hinge" axis="1 0 0"/>
  <inertial pos="0 0 0" mass="2" diaginertia="0.03 0.03 0.03"/>
  <geom type="cylinder" pos="0 0 0.14" size="0.03 0.04" contype="0" conaffinity="0" rgba="0.9 0.9 0.9 1"/>
</mujocoinclude>
