<!-- The robot with a parallel gripper, which opens to 8 cm and squeezes with 12 N. -->
<mujocoinclude>
  <include file="arm.xml"/>
  <default>
    <default class="finger">
      <joint type="slide" range="0 0.04" damping="200" armature="0.2"/>
      <geom type="box" size="0.011 0.005 0.035" mass="0.025" condim="4" friction="1 0.01 0.001"
            solref="0.005 1" priority="1" rgba="0.4 0.4 0.45 1"/>
    </default>
  </default>

  <worldbody>
    <body name="flange" gravcomp="1">
      <include file="flange.xml"/>
      <body name="hand" quat="0 1 0 0" gravcomp="1">
        <site name="tool"/>
        <geom type="box" pos="0 0 -0.08" size="0.02 0.055 0.02" mass="0.25" rgba="0.2 0.2 0.25 1"/>
        <body name="left" childclass="finger" gravcomp="1">
          <joint name="left" axis="0 1 0"/>
          <geom name="left" pos="0 0.005 -0.025"/>
        </body>
        <body name="right" childclass="finger" gravcomp="1">
          <joint name="right" axis="0 -1 0"/>
          <geom name="right" pos="0 -0.005 -0.025"/>
        </body>
      </body>
    </body>
  </worldbody>

  <contact><exclude body1="left" body2="right"/></contact>
  <equality><joint joint1="left" joint2="right" solref="0.005 1"/></equality>
  <tendon>
    <fixed name="opening"><joint joint="left" coef="1"/><joint joint="right" coef="1"/></fixed>
  </tendon>
  <actuator><position name="fingers" tendon="opening" kp="1500" forcerange="-12 12"/></actuator>
</mujocoinclude>
