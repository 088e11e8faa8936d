//! The packet model beside ns-3, and its captures in Wireshark's reader.

use std::process::Command;

use xtask::mpi::printed;
use xtask::network::Case;

#[track_caller]
fn assert_within(ours: f64, theirs: f64, tolerance: f64, case: &Case) {
    assert!((ours / theirs - 1.0).abs() <= tolerance, "{ours} against {theirs} in {case:?}");
}

#[test]
#[ignore = "needs ns-3"]
fn single_flows_end_when_they_do_in_ns3() {
    let gridloom = xtask::gridloom("dev").unwrap();
    for window in [64 << 10, 1 << 20] {
        for size in [10_000, 33_333, 100_000, 1_000_000, 10_000_000] {
            let case = Case::single(size, window);
            assert_within(
                case.in_packets(&gridloom).unwrap().ends[0],
                case.in_ns3().unwrap().ends[0],
                0.05,
                &case,
            );
        }
    }
}

#[test]
#[ignore = "needs ns-3"]
fn a_congested_dumbbell_is_shared_as_in_ns3() {
    let gridloom = xtask::gridloom("dev").unwrap();
    for sack in [true, false] {
        let case = Case { sack, ..Case::dumbbell(&[0.03, 0.11], 200.0) };
        let (ours, theirs) =
            (case.in_packets(&gridloom).unwrap().bytes, case.in_ns3().unwrap().bytes);
        assert_within(ours.iter().sum(), theirs.iter().sum(), 0.05, &case);
        ours.into_iter()
            .zip(theirs)
            .for_each(|(ours, theirs)| assert_within(ours, theirs, 0.2, &case));
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_a_capture_with_no_malformed_packet() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run.pcap");
    let mut command = Command::new(xtask::gridloom("dev").unwrap());
    command.args([
        "packet",
        "platforms/packet/dumbbell.toml",
        "--pcap-link",
        "east-sink",
        "--json",
        "--pcap",
    ]);
    let result: serde_json::Value =
        printed(command.arg(&file).current_dir(xtask::root())).unwrap().parse().unwrap();
    let count = |filter: &str| {
        let mut tshark = Command::new("tshark");
        tshark.args([
            "-n",
            "-o",
            "ip.check_checksum:TRUE",
            "-o",
            "tcp.check_checksum:TRUE",
            "-Y",
            filter,
            "-r",
        ]);
        printed(tshark.arg(&file)).unwrap().lines().count() as u64
    };
    assert_eq!(
        count("_ws.malformed || _ws.expert.severity == error || ip.checksum.status != 1"),
        0
    );
    // Two connections; the second has no end. The receiver's last acknowledgement is of the size and two flags.
    assert_eq!((count("tcp.flags.syn == 1"), count("tcp.flags.fin == 1")), (4, 2));
    assert!(count("tcp.ack == 10000002") > 0 && count("tcp.options.sack_le") > 0);
    assert_eq!(
        count("udp && frame.time_epoch < 29.999"),
        result["flows"][2]["bytes"].as_u64().unwrap() / 160
    );
}
