<!-- What every scene shares: the table, the impedance controller and the wrist sensor.
     A scene adds a body "flange" that includes flange.xml and carries a body "hand". -->
<mujocoinclude>
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.002" integrator="implicitfast" cone="elliptic" impratio="10"/>

  <worldbody>
    <light pos="0.5 -0.5 1.5" dir="0 0.3 -1"/>
    <geom name="table" type="plane" size="1 1 0.1" rgba="0.85 0.83 0.78 1"/>
  </worldbody>

  <actuator>
    <position joint="x" kp="1500" kv="110"/>
    <position joint="y" kp="1500" kv="110"/>
    <position joint="z" kp="1500" kv="110"/>
    <position joint="yaw" kp="60" kv="2.7"/>
    <position joint="pitch" kp="60" kv="2.7"/>
    <position joint="roll" kp="60" kv="2.7"/>
  </actuator>

  <sensor><force site="tool"/><torque site="tool"/></sensor>
</mujocoinclude>
