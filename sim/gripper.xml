<!-- The robot: a flange that floats under Cartesian impedance control, a wrist sensor, and a hand.
     The joints put the tool centre point at (x, y, z); with the hinges at zero it points down. -->
<mujocoinclude>
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.002" integrator="implicitfast" cone="elliptic" impratio="10"/>

  <worldbody>
    <light pos="0.5 -0.5 1.5" dir="0 0.3 -1"/>
    <geom name="table" type="plane" size="1 1 0.1" rgba="0.85 0.83 0.78 1"/>
    <body name="flange" gravcomp="1">
      <joint name="x" type="slide" axis="1 0 0"/>
      <joint name="y" type="slide" axis="0 1 0"/>
      <joint name="z" type="slide" axis="0 0 1"/>
      <joint name="yaw" type="hinge" axis="0 0 1"/>
      <joint name="pitch" type="hinge" axis="0 1 0"/>
      <joint name="roll" type="hinge" axis="1 0 0"/>
      <inertial pos="0 0 0" mass="2" diaginertia="0.03 0.03 0.03"/>
      <geom type="cylinder" pos="0 0 0.14" size="0.03 0.04" contype="0" conaffinity="0" rgba="0.9 0.9 0.9 1"/>
      <body name="hand" quat="0 1 0 0" gravcomp="1">
        <site name="tool"/>
        <geom name="palm" type="box" pos="0 0 -0.08" size="0.02 0.055 0.02" mass="0.25" rgba="0.2 0.2 0.25 1"/>
        <body name="left" gravcomp="1">
          <joint name="left" type="slide" axis="0 1 0" range="0 0.04" damping="200" armature="0.2"/>
          <geom name="left" type="box" pos="0 0.005 -0.025" size="0.011 0.005 0.035" mass="0.025"
                condim="4" friction="1 0.01 0.001" solref="0.005 1" priority="1" rgba="0.4 0.4 0.45 1"/>
        </body>
        <body name="right" gravcomp="1">
          <joint name="right" type="slide" axis="0 -1 0" range="0 0.04" damping="200" armature="0.2"/>
          <geom name="right" type="box" pos="0 -0.005 -0.025" size="0.011 0.005 0.035" mass="0.025"
                condim="4" friction="1 0.01 0.001" solref="0.005 1" priority="1" rgba="0.4 0.4 0.45 1"/>
        </body>
      </body>
    </body>
  </worldbody>

  <contact><exclude body1="left" body2="right"/></contact>
  <equality><joint joint1="left" joint2="right" solref="0.005 1"/></equality>
  <tendon>
    <fixed name="opening"><joint joint="left" coef="1"/><joint joint="right" coef="1"/></fixed>
  </tendon>

  <actuator>
    <position joint="x" kp="1500" kv="110"/>
    <position joint="y" kp="1500" kv="110"/>
    <position joint="z" kp="1500" kv="110"/>
    <position joint="yaw" kp="60" kv="2.7"/>
    <position joint="pitch" kp="60" kv="2.7"/>
    <position joint="roll" kp="60" kv="2.7"/>
    <position tendon="opening" kp="1500" forcerange="-12 12"/>
  </actuator>

  <sensor><force site="tool"/><torque site="tool"/></sensor>
</mujocoinclude>
