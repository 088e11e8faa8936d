<?xml version='1.0'?>
<!DOCTYPE platform_description SYSTEM "surfxml.dtd">
<platform_description>
  <cpu name="a" power="100" interference_send="1.0"/>
  <cpu name="b" power="50" availability="0.5" state="ON"/>
  <network_link name="l" bandwidth="12.5" latency="0.001"/>
  <route src="a" dst="b" impact_on_src="0.0"><route_element name="l"/></route>
</platform_description>
