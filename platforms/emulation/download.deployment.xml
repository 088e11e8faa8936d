<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- For wan.xml, from the folder that holds `platforms`: two downloads of one of its files. -->
<platform version="4.1">
  <actor host="server" function="python3">
    <argument value="-m"/>
    <argument value="http.server"/>
    <argument value="--directory=platforms"/>
    <argument value="80"/>
    <prop id="daemon" value="yes"/>
  </actor>
  <actor host="near" function="curl" start_time="3">
    <argument value="-fsSo/dev/null"/>
    <argument value="--retry"/>
    <argument value="6"/>
    <argument value="--retry-connrefused"/>
    <argument value="-w%{size_download} bytes in %{time_total} s\n"/>
    <argument value="http://server/mpi/tour.c"/>
  </actor>
  <actor host="far" function="curl" start_time="3">
    <argument value="-fsSo/dev/null"/>
    <argument value="--retry"/>
    <argument value="6"/>
    <argument value="--retry-connrefused"/>
    <argument value="-w%{size_download} bytes in %{time_total} s\n"/>
    <argument value="http://server/mpi/tour.c"/>
  </actor>
</platform>
