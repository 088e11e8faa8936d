<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- A slow station takes air time from all the others. -->
  <zone id="home" routing="Full">
    <zone id="cell" routing="Wifi">
      <prop id="access_point" value="box"/>
      <host id="laptop" speed="2Gf"/>
      <host id="tablet" speed="1Gf"><prop id="wifi_rate" value="1"/></host>
      <host id="far-phone" speed="1Gf"><prop id="wifi_rate" value="2"/></host>
      <router id="box"/>
      <link id="air" bandwidth="54Mbps,36Mbps,6Mbps" latency="0s" sharing_policy="WIFI"/>
    </zone>
    <zone id="provider" routing="Full">
      <host id="server" speed="4Gf"/>
    </zone>
    <link id="line" bandwidth="100Mbps" latency="5ms"/>
    <zoneRoute src="cell" dst="provider" gw_src="box" gw_dst="server"><link_ctn id="line"/></zoneRoute>
  </zone>
</platform>
