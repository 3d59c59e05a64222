<mujoco model="pick-place">
  <include file="fingers.xml"/>
  <worldbody>
    <body name="cube">
      <freejoint name="cube"/>
      <geom type="box" size="0.02 0.02 0.02" mass="0.3" rgba="0.85 0.3 0.2 1"/>
    </body>
    <body name="tray" mocap="true">
      <geom type="box" pos="0 0 0.003" size="0.05 0.07 0.003" rgba="0.2 0.45 0.75 1"/>
      <geom type="box" pos="0.047 0 0.015" size="0.003 0.07 0.015" rgba="0.2 0.45 0.75 1"/>
      <geom type="box" pos="-0.047 0 0.015" size="0.003 0.07 0.015" rgba="0.2 0.45 0.75 1"/>
      <geom type="box" pos="0 0.067 0.015" size="0.05 0.003 0.015" rgba="0.2 0.45 0.75 1"/>
      <geom type="box" pos="0 -0.067 0.015" size="0.05 0.003 0.015" rgba="0.2 0.45 0.75 1"/>
    </body>
    <body name="wall" mocap="true" pos="0 0 -1">
      <geom type="box" pos="0 0 -0.15" size="0.15 0.005 0.15" rgba="0.6 0.6 0.6 1"/>
    </body>
  </worldbody>
</mujoco>
