<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <config><prop id="network/weight-S" value="10000"/></config>
  <zone id="top" routing="Floyd">
    <zone id="west" routing="Full">
      <zone id="mesh" routing="Dijkstra">
        <host id="a" speed="1Gf,500Mf" core="2" pstate="1">
          <prop id="colour" value="&lt;red&gt; &amp; &quot;blue&quot;"/>
          <disk id="d" read_bw="100MBps" write_bw="40MBps"/>
        </host>
        <host id="b" speed="1Gf"/> <host id="c" speed="1Gf"/> <router id="r"/>
        <link id="ab" bandwidth="100MBps" latency="1ms"/>
        <link id="br1" bandwidth="90MBps" latency="1ms" sharing_policy="SPLITDUPLEX"/>
        <link id="br2" bandwidth="80MBps" latency="2ms"/>
        <link id="cr" bandwidth="70MBps" latency="3ms"/>
        <link id="short" bandwidth="10MBps" latency="1us"/>
        <route src="a" dst="b"><link_ctn id="ab"/></route>
        <route src="b" dst="r"><link_ctn id="br1" direction="UP"/><link_ctn id="br2"/></route>
        <route src="c" dst="r"><link_ctn id="cr"/></route>
        <bypassRoute src="a" dst="c"><link_ctn id="short"/></bypassRoute>
      </zone>
      <zone id="racks" routing="Cluster">
        <cabinet id="cab" prefix="rack" suffix="" radical="1-2" speed="1Gf" bw="125MBps" lat="50us"/>
        <host id="head" speed="1Gf"/> <router id="racks-gw"/>
        <link id="head-link" bandwidth="60MBps" latency="60us" sharing_policy="SPLITDUPLEX"/>
        <host_link id="head" up="head-link_UP" down="head-link_DOWN"/>
        <backbone id="spine" bandwidth="200MBps" latency="10us"/>
      </zone>
      <link id="inner" bandwidth="50MBps" latency="1ms"/>
      <zoneRoute src="mesh" dst="racks" gw_src="r" gw_dst="racks-gw"><link_ctn id="inner"/></zoneRoute>
    </zone>
    <cluster id="mid" prefix="m" suffix=".x" radical="3,1" speed="1Gf" bw="125MBps" lat="50us" bb_bw="1GBps"
             sharing_policy="SHARED" limiter_link="150MBps"/>
    <cluster id="east" prefix="e" suffix="" radical="0-1" speed="1Gf" bw="125MBps" lat="50us" router_id="east-gw"
             loopback_bw="5GBps" loopback_lat="1us"/>
    <link id="wm" bandwidth="40MBps" latency="5ms"/>
    <link id="me" bandwidth="30MBps" latency="6ms"/>
    <link id="express" bandwidth="20MBps" latency="1ms"/>
    <zoneRoute src="west" dst="mid" gw_src="racks-gw" gw_dst="m1.x"><link_ctn id="wm"/></zoneRoute>
    <zoneRoute src="mid" dst="east" gw_src="mmid_router.x" gw_dst="east-gw"><link_ctn id="me"/></zoneRoute>
    <bypassZoneRoute src="mesh" dst="east" gw_src="r" gw_dst="east-gw"><link_ctn id="express"/></bypassZoneRoute>
  </zone>
</platform>
