// Runs TCP flows on point-to-point links in ns-3. Standard input has these lines, in this order:
//   tcp newreno|pure-cubic WINDOW SACK DURATION
//   link NODE NODE BYTES_A_SECOND LATENCY QUEUE_BYTES
//   flow NODE NODE START BYTES        (0 bytes for no end)
// It prints "BYTES END" for each flow, where END is 0 if it has none, then the number of hops.
#include <iomanip>
#include <iostream>
#include <list>
#include <ns3/applications-module.h>
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/point-to-point-module.h>
#include <ns3/traffic-control-module.h>

using namespace ns3;

struct Flow {
  uint64_t size;
  uint64_t received;
  double end;
};

static uint64_t hops;

static void count_hop(Ptr<const Packet>) { hops++; }

static void count_bytes(Flow* flow, Ptr<const Packet> packet, const Address&) {
  flow->received += packet->GetSize();
  if (flow->received == flow->size)
    flow->end = Simulator::Now().GetSeconds();
}

// Gridloom's defaults, and none of the extensions that it lacks.
static void match_settings(const std::string& congestion, uint32_t window, bool sack) {
  Config::SetDefault("ns3::TcpL4Protocol::SocketType",
                     StringValue(congestion == "newreno" ? "ns3::TcpNewReno" : "ns3::TcpCubic"));
  Config::SetDefault("ns3::TcpL4Protocol::RecoveryType", StringValue("ns3::TcpClassicRecovery"));
  Config::SetDefault("ns3::TcpCubic::HyStart", BooleanValue(false));
  Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(1460));
  Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(10));
  Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(window));
  Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(2 * window));
  Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(MilliSeconds(40)));
  Config::SetDefault("ns3::TcpSocket::ConnTimeout", TimeValue(Seconds(1)));
  Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
  Config::SetDefault("ns3::TcpSocketBase::ClockGranularity", TimeValue(MilliSeconds(200)));
  Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
  Config::SetDefault("ns3::TcpSocketBase::Sack", BooleanValue(sack));
}

int main() {
  std::string word, congestion;
  uint32_t window = 0, from = 0, to = 0;
  bool sack = false;
  double duration = 0;
  std::cin >> word >> congestion >> window >> sack >> duration;
  match_settings(congestion, window, sack);

  NodeContainer nodes;
  Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.252");
  std::list<Flow> flows;
  while (std::cin >> word >> from >> to) {
    while (nodes.GetN() <= std::max(from, to)) {
      nodes.Create(1);
      InternetStackHelper().Install(nodes.Get(nodes.GetN() - 1));
    }
    if (word == "link") {
      double bandwidth = 0, latency = 0;
      uint32_t queue = 0;
      std::cin >> bandwidth >> latency >> queue;
      PointToPointHelper link;
      link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(static_cast<uint64_t>(8 * bandwidth))));
      link.SetChannelAttribute("Delay", TimeValue(Seconds(latency)));
      link.SetQueue("ns3::DropTailQueue", "MaxSize", QueueSizeValue(QueueSize(QueueSizeUnit::BYTES, queue)));
      link.DisableFlowControl();
      NetDeviceContainer ends = link.Install(nodes.Get(from), nodes.Get(to));
      addresses.Assign(ends);
      addresses.NewNetwork();
      for (uint32_t end = 0; end < 2; end++)
        ends.Get(end)->TraceConnectWithoutContext("PhyTxEnd", MakeCallback(count_hop));
    } else {
      double start = 0;
      Flow& flow = flows.emplace_back(Flow{0, 0, 0});
      std::cin >> start >> flow.size;
      Ipv4Address host = nodes.Get(to)->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal();
      InetSocketAddress address(host, static_cast<uint16_t>(10000 + flows.size()));
      ApplicationContainer sink = PacketSinkHelper("ns3::TcpSocketFactory", address).Install(nodes.Get(to));
      sink.Get(0)->TraceConnectWithoutContext("Rx", MakeBoundCallback(count_bytes, &flow));
      BulkSendHelper sender("ns3::TcpSocketFactory", address);
      sender.SetAttribute("MaxBytes", UintegerValue(flow.size));
      sender.SetAttribute("SendSize", UintegerValue(1460));
      sender.Install(nodes.Get(from)).Start(Seconds(start));
    }
  }
  Ipv4GlobalRoutingHelper::PopulateRoutingTables();
  Simulator::Stop(Seconds(duration));
  Simulator::Run();
  for (const Flow& flow : flows)
    std::cout << flow.received << ' ' << std::setprecision(12) << flow.end << '\n';
  std::cout << hops << '\n';
  Simulator::Destroy();
}
