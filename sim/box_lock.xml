<!-- A passive gripper that clamps a box between a sprung shoe on its rim and a hook under it. -->
<mujoco model="box-lock">
  <include file="arm.xml"/>
  <default>
    <default class="part">
      <joint type="slide" armature="0.1" solreflimit="0.005 1"/>
      <geom type="capsule" size="0.004" mass="0.02" contype="2" conaffinity="0" friction="0.4"
            solref="0.005 1" priority="1" rgba="0.9 0.6 0.1 1"/>
    </default>
  </default>

  <worldbody>
    <body name="flange" gravcomp="1">
      <include file="flange.xml"/>
      <body name="hand" quat="0 1 0 0" gravcomp="1">
        <site name="tool"/>
        <body name="frame" quat="0 1 0 0" childclass="part" gravcomp="1">
          <geom type="box" pos="-0.035 0 0" size="0.006 0.04 0.1" mass="0.2" rgba="0.2 0.2 0.25 1"/>
          <geom name="hook" type="box" pos="-0.02 0 -0.094" size="0.014 0.03 0.004"/>
          <body name="carriage" gravcomp="1">
            <!-- The long, soft spring. The latch blocks this joint. -->
            <joint name="carriage" axis="0 0 1" range="0 0.08" stiffness="300" damping="25"/>
            <geom type="box" pos="-0.025 0 0.01" size="0.004 0.03 0.015" contype="0"/>
            <body name="shoe" gravcomp="1">
              <!-- The short, stiff spring, and the pin that trips the latch. -->
              <joint name="cushion" axis="0 0 1" range="0 0.035" stiffness="1500" damping="40"/>
              <joint name="pin" axis="-1 0 0" range="0 0.024" stiffness="900" damping="30"/>
              <geom name="lip" fromto="0.010 -0.02 0.004 0.010 0.02 0.004"/>
              <geom name="face" fromto="-0.004 -0.02 -0.008 -0.004 0.02 -0.008"/>
            </body>
          </body>
        </body>
      </body>
    </body>

    <!-- Its origin is the middle of the near rim. -->
    <body name="box" mocap="true">
      <geom type="box" pos="0.15 0 -0.075" size="0.15 0.1 0.075" conaffinity="2" rgba="0.2 0.45 0.75 1"/>
      <geom type="box" pos="0.17 0 -0.2" size="0.12 0.09 0.05" conaffinity="2" rgba="0.5 0.4 0.3 1"/>
    </body>
  </worldbody>

  <equality><joint name="latch" joint1="carriage" active="false" solref="0.004 1" solimp="0.99 0.999 0.001"/></equality>
</mujoco>
