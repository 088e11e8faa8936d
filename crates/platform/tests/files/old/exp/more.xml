<platform version="3">
  <host id="Host 1" power="2E9"><gpu name="g"/></host>
  <cluster id="c" prefix="n" suffix="" radical="1-2" power="1E9" bw="1E8" lat="1E-4" state_file="exp/${prefix}${radical}.state"/>
</platform>
