<?xml version='1.0'?>
<!DOCTYPE platform SYSTEM "http://example.invalid/simgrid.dtd">
<platform version="3">
  <AS id="top" routing="Full">
    <storage_type id="hdd" model="linear"><model_prop id="Bread" value="1"/></storage_type>
    <host id="Host 0" power="1E9" availability_file="exp/load.txt"><mount storageId="d" name="/"/></host>
    <include file="more.xml"/>
    <link id="l" bandwidth="1E8" latency="1E-4" sharing_policy="FULLDUPLEX"/>
    <link id="back" bandwidth="1E8"/>
    <route src="Host 0" dst="Host 1"><link_ctn id="l" direction="UP"/></route>
    <route src="Host 1" dst="Host 0"><link_ctn id="back"/></route>
    <ASroute src="Host 0" dst="c" gw_src="Host 0" gw_dst="nc_router"><link_ctn id="back"/></ASroute>
  </AS>
</platform>
