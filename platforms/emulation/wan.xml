<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- Two offices download from one server, through its 100 Mbit/s uplink. -->
<platform version="4.1">
  <config>
    <prop id="network/model" value="CM02"/>
  </config>
  <zone id="wan" routing="Floyd">
    <host id="server" speed="500Mf"/>
    <host id="near" speed="250Mf"/>
    <host id="far" speed="250Mf"/>
    <router id="exchange"/>
    <link id="uplink" bandwidth="100Mbps" latency="1ms" sharing_policy="SPLITDUPLEX"/>
    <link id="fibre" bandwidth="100Mbps" latency="4ms" sharing_policy="SPLITDUPLEX"/>
    <link id="radio" bandwidth="1Mbps" latency="49ms" sharing_policy="SPLITDUPLEX"/>
    <route src="server" dst="exchange"><link_ctn id="uplink" direction="UP"/></route>
    <route src="near" dst="exchange"><link_ctn id="fibre" direction="UP"/></route>
    <route src="far" dst="exchange"><link_ctn id="radio" direction="UP"/></route>
  </zone>
</platform>
