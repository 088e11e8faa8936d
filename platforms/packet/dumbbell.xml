<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- Two senders share a bottleneck, with a slower detour beside it. -->
<platform version="4.1">
  <zone id="lab" routing="Dijkstra">
    <host id="near" speed="1Gf"/>
    <host id="far" speed="1Gf"><prop id="tcp_congestion" value="newreno"/></host>
    <host id="sink" speed="1Gf"/>
    <router id="west"/>
    <router id="east"/>
    <router id="south"/>
    <link id="near-west" bandwidth="100Mbps" latency="1ms" sharing_policy="SPLITDUPLEX"/>
    <link id="far-west" bandwidth="100Mbps" latency="20ms" sharing_policy="SPLITDUPLEX"/>
    <link id="east-sink" bandwidth="100Mbps" latency="1ms" sharing_policy="SPLITDUPLEX"/>
    <link id="bottleneck" bandwidth="10Mbps" latency="10ms" sharing_policy="SPLITDUPLEX">
      <prop id="queue_discipline" value="red"/>
    </link>
    <link id="west-south" bandwidth="5Mbps" latency="15ms" sharing_policy="SPLITDUPLEX"/>
    <link id="south-east" bandwidth="5Mbps" latency="15ms" sharing_policy="SPLITDUPLEX"/>
    <route src="near" dst="west"><link_ctn id="near-west" direction="UP"/></route>
    <route src="far" dst="west"><link_ctn id="far-west" direction="UP"/></route>
    <route src="east" dst="sink"><link_ctn id="east-sink" direction="UP"/></route>
    <route src="west" dst="east"><link_ctn id="bottleneck" direction="UP"/></route>
    <route src="west" dst="south"><link_ctn id="west-south" direction="UP"/></route>
    <route src="south" dst="east"><link_ctn id="south-east" direction="UP"/></route>
  </zone>
</platform>
