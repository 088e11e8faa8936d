<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- For grid.xml and the master_workers example. -->
  <actor host="server" function="master">
    <argument value="40"/>  <!-- tasks -->
    <argument value="5e9"/> <!-- flops of each -->
    <argument value="2e7"/> <!-- bytes of each -->
  </actor>
  <actor host="desk-1" function="worker"/>
  <actor host="north-1" function="worker"/>
  <actor host="north-2" function="worker"/>
  <actor host="south-1" function="worker"/>
</platform>
