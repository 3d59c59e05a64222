<!-- The frames of the peg and of the bin are where the cap's centre ends up. -->
<mujoco model="cap">
  <include file="fingers.xml"/>
  <default>
    <default class="cap"><geom type="box" mass="0.03" solref="0.005 1" rgba="0.85 0.3 0.2 1"/></default>
    <default class="fixture"><geom type="box" friction="0.4" rgba="0.2 0.45 0.75 1"/></default>
  </default>
  <worldbody>
    <body name="cap" childclass="cap">
      <freejoint name="cap"/>
      <geom pos="0 0 0.02" size="0.02 0.02 0.005"/>
      <geom pos="0.018 0 0" size="0.002 0.016 0.025"/>
      <geom pos="-0.018 0 0" size="0.002 0.016 0.025"/>
      <geom pos="0 0.018 0" size="0.02 0.002 0.025"/>
      <geom pos="0 -0.018 0" size="0.02 0.002 0.025"/>
    </body>
    <body name="peg" mocap="true" childclass="fixture">
      <geom type="cylinder" pos="0 0 -0.02" size="0.012 0.035"/>
    </body>
    <body name="bin" mocap="true" childclass="fixture">
      <geom pos="0 0 -0.0275" size="0.07 0.07 0.0025"/>
      <geom pos="0.068 0 -0.02" size="0.002 0.07 0.01"/>
      <geom pos="-0.068 0 -0.02" size="0.002 0.07 0.01"/>
      <geom pos="0 0.068 -0.02" size="0.07 0.002 0.01"/>
      <geom pos="0 -0.068 -0.02" size="0.07 0.002 0.01"/>
    </body>
  </worldbody>
</mujoco>
