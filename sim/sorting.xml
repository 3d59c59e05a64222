<mujoco model="sorting">
  <include file="fingers.xml"/>
  <default>
    <default class="floor"><geom type="box" pos="0 0 0.003" size="0.06 0.07 0.003"/></default>
    <default class="side"><geom type="box" size="0.003 0.07 0.012" rgba="0.5 0.5 0.55 1"/></default>
    <default class="end"><geom type="box" size="0.06 0.003 0.012" rgba="0.5 0.5 0.55 1"/></default>
  </default>
  <worldbody>
    <body name="part">
      <freejoint name="part"/>
      <!-- As wide as any part. The scene makes it narrower. -->
      <geom name="part" type="box" size="0.02 0.032 0.02" mass="0.4" rgba="0.85 0.3 0.2 1"/>
    </body>
    <body name="left_bin" mocap="true">
      <geom class="floor" rgba="0.2 0.45 0.75 1"/>
      <geom class="side" pos="0.057 0 0.012"/><geom class="side" pos="-0.057 0 0.012"/>
      <geom class="end" pos="0 0.067 0.012"/><geom class="end" pos="0 -0.067 0.012"/>
    </body>
    <body name="right_bin" mocap="true">
      <geom class="floor" rgba="0.3 0.65 0.35 1"/>
      <geom class="side" pos="0.057 0 0.012"/><geom class="side" pos="-0.057 0 0.012"/>
      <geom class="end" pos="0 0.067 0.012"/><geom class="end" pos="0 -0.067 0.012"/>
    </body>
    <body name="far_bin" mocap="true">
      <geom class="floor" rgba="0.85 0.7 0.2 1"/>
      <geom class="side" pos="0.057 0 0.012"/><geom class="side" pos="-0.057 0 0.012"/>
      <geom class="end" pos="0 0.067 0.012"/><geom class="end" pos="0 -0.067 0.012"/>
    </body>
  </worldbody>
</mujoco>
