<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- Two clusters and an office, joined by wide-area links. One workstation is shared with its
       owner, and another fails for a while. -->
  <zone id="grid" routing="Floyd">
    <cluster id="north" prefix="north-" suffix="" radical="1-8" speed="4Gf" bw="1.25GBps" lat="20us"
             router_id="north-gateway"/>
    <cluster id="south" prefix="south-" suffix="" radical="1-4" speed="6Gf" bw="1.25GBps" lat="20us"
             router_id="south-gateway"/>
    <zone id="office" routing="Floyd">
      <host id="server" speed="3Gf" core="8">
        <disk id="archive" read_bw="400MBps" write_bw="150MBps"/>
      </host>
      <host id="desk-1" speed="2Gf" speed_file="profiles/shared-desktop.speed"/>
      <host id="desk-2" speed="2Gf" state_file="profiles/outage.state"/>
      <router id="switch"/>
      <link id="server-cable" bandwidth="1.25GBps" latency="20us" sharing_policy="SPLITDUPLEX"/>
      <link id="desk-1-cable" bandwidth="125MBps" latency="100us"/>
      <link id="desk-2-cable" bandwidth="125MBps" latency="100us"/>
      <route src="server" dst="switch"><link_ctn id="server-cable" direction="UP"/></route>
      <route src="desk-1" dst="switch"><link_ctn id="desk-1-cable"/></route>
      <route src="desk-2" dst="switch"><link_ctn id="desk-2-cable"/></route>
    </zone>
    <link id="office-north" bandwidth="125MBps" latency="4ms"/>
    <link id="north-south" bandwidth="250MBps" latency="12ms"/>
    <zoneRoute src="office" dst="north" gw_src="switch" gw_dst="north-gateway">
      <link_ctn id="office-north"/>
    </zoneRoute>
    <zoneRoute src="north" dst="south" gw_src="north-gateway" gw_dst="south-gateway">
      <link_ctn id="north-south"/>
    </zoneRoute>
  </zone>
</platform>
