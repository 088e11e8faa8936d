<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- A torus, a fat tree and a dragonfly. They have no router, so hosts are their gateways. -->
  <zone id="centre" routing="Floyd">
    <cluster id="torus" topology="TORUS" topo_parameters="4,3,2" prefix="torus-" suffix="" radical="0-23"
             speed="1Gf" bw="1GBps" lat="1us" loopback_bw="10GBps" limiter_link="3GBps"/>
    <cluster id="tree" topology="FAT_TREE" topo_parameters="3;2,3,4;1,2,2;1,2,2" prefix="tree-" suffix=""
             radical="0-23" speed="1Gf" bw="1GBps" lat="1us" limiter_link="3GBps"/>
    <cluster id="fly" topology="DRAGONFLY" topo_parameters="3,4;3,2;3,1;2" prefix="fly-" suffix=""
             radical="0-53" speed="1Gf" bw="1GBps" lat="1us" limiter_link="3GBps"/>
    <link id="torus-tree" bandwidth="500MBps" latency="20us"/>
    <link id="tree-fly" bandwidth="500MBps" latency="20us"/>
    <zoneRoute src="torus" dst="tree" gw_src="torus-0" gw_dst="tree-0"><link_ctn id="torus-tree"/></zoneRoute>
    <zoneRoute src="tree" dst="fly" gw_src="tree-23" gw_dst="fly-0"><link_ctn id="tree-fly"/></zoneRoute>
  </zone>
</platform>
