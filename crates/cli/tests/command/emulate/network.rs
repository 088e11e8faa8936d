//! TCP and UDP across modelled links.

use std::io::ErrorKind::WouldBlock;
use std::net::{TcpListener, UdpSocket};

use super::{actor, assert_takes, daemon, emulate, pair};

const SLOW: &str = r#"bandwidth="1MBps" latency="50ms""#;
const RAW: &str = "--rate 1 --cfg network/model:raw";
const LATER: &str = r#"alice start_time="1""#;

#[test]
fn bytes_arrive_intact_when_the_model_says_however_a_program_waits() {
    std::thread::scope(|scope| {
        for how in ["block", "select", "poll", "epoll"] {
            scope.spawn(move || {
                let sink = actor("bob", &format!("probe sink {how} 0"));
                let source = actor(LATER, &format!("probe source {how} bob 80 1000000"));
                let run = emulate(pair(SLOW), &[sink, source], RAW).succeeded();
                assert_eq!((run.said(0, "peer"), run.figure(0, "bytes")), ("10.0.0.1".into(), 1e6));
                assert_takes(run.figure(1, "connect"), 0.1, 0.9);
                // One second of bytes, and a latency each way.
                assert_takes(run.figure(1, "answered"), 1.1, 0.9);
            });
        }
    });
}

#[test]
fn the_packet_model_carries_streams_too_and_a_run_can_be_recorded() {
    let actors =
        [actor("bob", "probe sink poll 0"), actor(LATER, "probe source poll bob 80 1460000")];
    let flags = "--rate 1 --cfg network/model:packet --trace t.csv --report r.html";
    let run = emulate(pair(r#"bandwidth="1MBps" latency="5ms""#), &actors, flags).succeeded();
    assert_eq!(run.figure(0, "bytes"), 1.46e6);
    // A thousand packets of 1500 bytes.
    assert_takes(run.figure(1, "answered"), 1.51, 1.2);
    let trace = run.folder.read("t.csv");
    assert!(["\nmessage,", "\ncomputing,"].iter().all(|state| trace.contains(state)));
    assert!(run.folder.read("r.html").contains("d.xml on p.xml"));
}

#[test]
fn under_the_packet_model_a_slow_link_holds_its_sender_back() {
    let actors =
        [actor("bob", "probe sink block 0"), actor(LATER, "probe source block bob 80 2920000")];
    let flags = "--rate 1 --cfg network/model:packet,network/TCP-gamma:65536";
    let run = emulate(pair(r#"bandwidth="1MBps" latency="5ms""#), &actors, flags).succeeded();
    assert_eq!(run.figure(0, "bytes"), 2.92e6);
    // The link takes 3 s, and the buffers and the window hold less than a second of it.
    assert!(run.figure(1, "written") > 2.0, "{}", run.log(1));
}

#[test]
fn a_receiver_that_does_not_read_holds_its_sender_back() {
    let actors =
        [actor("bob", "probe sink block 2"), actor(LATER, "probe source block bob 80 20000000")];
    let run = emulate(pair(r#"bandwidth="30MBps" latency="1ms""#), &actors, RAW).succeeded();
    assert_eq!(run.figure(0, "bytes"), 2e7);
    // The link alone would take 0.67 s.
    assert!(run.figure(1, "written") > 1.5, "{}", run.log(1));
}

#[test]
fn a_link_that_fails_breaks_connections_and_refuses_new_ones_until_it_is_back() {
    let folder = pair(&format!(r#"{SLOW} state_file="cut.txt""#)).with("cut.txt", "2 0\n3.5 1\n");
    let actors = [
        actor("bob", "probe sink block 0"),
        actor(LATER, "probe source block bob 80 100000000"),
        actor(r#"alice start_time="2.1""#, "probe source poll bob 80 1"),
        actor(r#"alice start_time="3.6""#, "probe source poll bob 80 1"),
    ];
    let run = emulate(folder, &actors, RAW);
    assert_eq!(run.ran.status, 3);
    let errors = [0, 1, 2, 3].map(|index| run.said(index, "error"));
    assert_eq!(errors, ["ECONNRESET", "EPIPE", "EHOSTUNREACH", "ECONNREFUSED"]);
    assert_takes(run.duration(0), 2.0, 1.5);
}

#[test]
fn a_refused_socket_can_try_again() {
    let sink = daemon(r#"bob start_time="1.5""#, "probe sink block 0");
    let run = emulate(pair(SLOW), &[actor("alice", "probe insist"), sink], RAW).succeeded();
    assert!(run.figure(0, "refusals") >= 1.0);
}

#[test]
fn datagrams_keep_their_bounds_and_their_sender() {
    let actors = [daemon("bob", "probe echo"), actor(LATER, "probe ping")];
    let run = emulate(pair(SLOW), &actors, RAW).succeeded();
    assert_eq!([run.said(1, "from"), run.said(1, "last")], ["10.0.0.2", "three"]);
    assert_takes(run.figure(1, "trip"), 0.1, 0.9);
}

#[test]
fn each_host_has_a_loopback_of_its_own() {
    let source = |place| actor(place, "probe source block localhost 80 500000");
    let actors =
        [actor("bob", "probe sink block 0"), source(LATER), source(r#"bob start_time="1.5""#)];
    let run = emulate(pair(SLOW), &actors, RAW);
    assert_eq!([run.said(1, "error"), run.said(0, "peer")], ["ECONNREFUSED", "127.0.0.1"]);
    assert_eq!(run.figure(0, "bytes"), 5e5);
}

#[test]
fn a_listener_on_the_real_machine_is_out_of_reach() {
    let (streams, datagrams, port) =
        std::iter::repeat_with(|| TcpListener::bind("127.0.0.1:0").unwrap())
            .find_map(|streams| {
                let address = streams.local_addr().unwrap();
                Some((streams, UdpSocket::bind(address).ok()?, address.port()))
            })
            .unwrap();
    let run = emulate(pair(SLOW), &[actor("bob", &format!("probe escape {port}"))], RAW);
    assert_eq!([run.said(0, "raw"), run.said(0, "error")], ["EAFNOSUPPORT", "ECONNREFUSED"]);
    streams.set_nonblocking(true).unwrap();
    datagrams.set_nonblocking(true).unwrap();
    assert_eq!(streams.accept().unwrap_err().kind(), WouldBlock);
    assert_eq!(datagrams.recv(&mut [0]).unwrap_err().kind(), WouldBlock);
}
