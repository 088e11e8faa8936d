<?xml version='1.0'?>
<!DOCTYPE platform SYSTEM "simgrid.dtd">
<platform version="2">
  <host id="a" power="1e8"/>
  <host id="b" power="5e7" state="OFF"/>
  <link id="l" bandwidth="1.25e7" latency="0.001"/>
  <link id="m" bandwidth="1.25e7" latency="0.001" sharing_policy = "FATPIPE"/>
  <route src="a" dst="b"><link:ctn id="l"/></route>
  <route src="a" dst="b" action="POSTPEND"><link:ctn id="m"/></route>
  <trace id="flaky" periodicity="10">1 -1
    2 1</trace>
  <trace:connect kind="HOST_AVAIL" trace="flaky" element="a"/>
</platform>
