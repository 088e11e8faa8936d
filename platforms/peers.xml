<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- The last-mile model: each peer has its own links, and coordinates give the latencies. -->
  <zone id="internet" routing="Vivaldi">
    <peer id="seed" speed="3Gf" bw_in="1Gbps" bw_out="1Gbps" coordinates="0 0 0.5"/>
    <peer id="fibre" speed="2Gf" bw_in="300Mbps" bw_out="100Mbps" coordinates="12 -5 1"/>
    <peer id="cable" speed="2Gf" bw_in="100Mbps" bw_out="10Mbps" coordinates="-20 8 4"/>
    <peer id="phone-line" speed="1Gf" bw_in="16Mbps" bw_out="1Mbps" coordinates="30 25 12"/>
  </zone>
</platform>
