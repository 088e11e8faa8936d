<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <zone id="lab" routing="Full">
    <host id="alice" speed="1Gf"/>
    <host id="bob" speed="2Gf"/>
    <link id="cable" bandwidth="100MBps" latency="1ms"/>
    <route src="alice" dst="bob">
      <link_ctn id="cable"/>
    </route>
  </zone>
</platform>
