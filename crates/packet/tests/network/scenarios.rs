//! Traffic on one link, and the scenario file.

use gridloom_packet::{Profile, Scenario};

use crate::{assert_near, cable, pair, run};

#[test]
fn a_window_limited_flow_gets_90_to_100_percent_of_the_papers_table() {
    let table = [
        (1, [128.0, 192.0, 256.0, 512.0]),
        (5, [25.6, 38.4, 51.2, 102.4]),
        (10, [12.8, 19.2, 25.6, 51.2]),
    ];
    for (latency, bounds) in table {
        for (window, megabits) in [32, 48, 64, 128].into_iter().zip(bounds) {
            let scenario = format!(
                "duration = '{}ms'\ntcp.window = '{window}kB'\nflow = [{{ from = 'a', to = 'b' }}]",
                600 * latency
            );
            let share = run(cable("1Gbps", &format!("{latency}ms")), &scenario).flows[0].goodput
                * 8.0
                / (megabits * 1e6);
            assert!((0.9..=1.0).contains(&share), "{share} with {window} kB and {latency} ms");
        }
    }
}

#[test]
fn a_short_flow_takes_a_handshake_and_its_packets() {
    let results = run(
        cable("1MBps", "10ms"),
        "duration = 1\nflow = [{ from = 'a', to = 'b', size = 2920, start = 0.5 }]",
    );
    // Three latencies, two SYNs of 52 bytes and two full packets.
    assert_near(results.flows[0].end.unwrap(), 0.5 + 0.03 + (2.0 * 52.0 + 3000.0) / 1e6, 1e-12);
}

#[test]
fn a_host_has_settings_of_its_own() {
    let results =
        run(cable("1Gbps", "10ms"), "duration = 10\nflow = [{ from = 'a', to = 'small' }]");
    assert_near(results.flows[0].goodput, 14_600.0 / 0.02, 0.01);
}

#[test]
fn udp_above_the_bandwidth_overflows_the_queue() {
    let scenario = "duration = 20\nqueue.size = 10000\nconstant = [{ from = 'a', to = 'b', rate = 1944000, datagram = 972, stop = 10 }]";
    let results = run(cable("1MBps", "1ms"), scenario);
    // 20,000 packets of 1,000 bytes. The line takes 10,000 while they come, and the queue holds 9 more.
    assert_eq!(
        (results.flows[0].bytes / 972, results.drops.queue, results.flows[0].losses),
        (10_009, 9991, 9991)
    );
}

#[test]
fn random_loss_gives_the_square_root_law() {
    let lossy = pair(
        r#"bandwidth="1Gbps" latency="25ms" sharing_policy="SPLITDUPLEX""#,
        r#"<prop id="queue_loss" value="0.002"/>"#,
    );
    let results = run(
        lossy,
        "duration = 200\ntcp = { congestion = 'newreno', delayed_ack = 0 }\nflow = [{ from = 'a', to = 'b' }]",
    );
    // Mathis et al., 1997: MSS / RTT · C / √p, with C = 1.31 for random losses.
    assert_near(results.flows[0].goodput, 1460.0 / 0.05 * 1.31 / 0.002f64.sqrt(), 0.1);
    assert_near(results.drops.loss as f64 / results.hops as f64, 0.002, 0.1);
}

#[test]
fn both_directions_share_a_plain_link_and_nobody_shares_a_fatpipe() {
    let scenario = "duration = 10\ntcp.window = 30000\nflow = [{ from = 'a', to = 'b' }, { from = 'b', to = 'a' }]";
    // Two segments of 1,500 bytes and an acknowledgement of 40 carry 2,920.
    for (sharing, expected) in
        [("SHARED", 0.5e6 * 2920.0 / 3040.0), ("FATPIPE", 1e6 * 2920.0 / 3000.0)]
    {
        let results = run(
            pair(&format!(r#"bandwidth="1MBps" latency="1ms" sharing_policy="{sharing}""#), ""),
            scenario,
        );
        results.flows.iter().for_each(|flow| assert_near(flow.goodput, expected, 0.01));
    }
}

#[test]
fn a_web_client_thinks_between_answers() {
    let scenario =
        "duration = 104\nweb = [{ clients = ['a'], servers = ['b'], think = 1, size = 1000 }]";
    let web = &run(cable("1GBps", "10ms"), scenario).web[0];
    // Two round trips for each, so 100 cycles of 1.04 s, less one if the first starts late.
    assert!(matches!(web.completed, 99..=100) && web.bytes == 1000 * web.completed, "{web:?}");
    assert_near(web.mean_time.unwrap(), 0.04, 1e-3);
}

#[test]
fn tcp_rides_out_a_failure() {
    let scenario = "duration = 60\nflow = [{ from = 'a', to = 'b', size = '3MB' }]\nfailure = [{ link = 'ab', at = 1, length = 4 }]";
    let results = run(cable("1MBps", "1ms"), scenario);
    assert!(results.drops.failure > 0 && results.flows[0].end.unwrap() > 7.0, "{results:?}");
    assert_eq!(results.flows[0].bytes, 3_000_000);
}

#[test]
fn records_count_each_flow_and_read_back_as_a_profile() {
    let text = "duration = 2\nconstant = [{ from = 'a', to = 'b', rate = 1000, datagram = 100, stop = 1 }]";
    let scenario = Scenario::parse_on(cable("1MBps", "1ms"), text).unwrap();
    let (results, file) = (
        scenario.study().records(true).build().unwrap().run(1).unwrap(),
        tempfile::NamedTempFile::new().unwrap(),
    );
    results.write_records(file.path()).unwrap();
    let rows = "node,protocol,from,from_port,to,to_port,packets,bytes,first,last\n\
                b,udp,a,49152,b,10000,10,1280,0.001128,0.901128\n\
                link ab_UP,udp,a,49152,b,10000,10,1280,0,0.9\n";
    assert_eq!(std::fs::read_to_string(file.path()).unwrap(), rows);
    assert!(!Profile::load(file.path()).unwrap().is_empty());
    std::fs::write(file.path(), "node,packets\r\n\r\nb,many").unwrap();
    assert_eq!(Profile::load(file.path()).unwrap_err().location().unwrap().line_number(), Some(3));
}

#[test]
fn mistakes_have_a_line_and_a_way_out() {
    for (line, words) in [
        ("flow = [{ from = 'a', to = 'c' }]", "`c`"),
        ("flow = [{ from = 'a', to = 'a' }]", "itself"),
        ("flow = [{ from = 'a', to = 'b', bytes = 1 }]", "unknown key"),
        ("tcp.congestion = 'cubik'", "did you mean `cubic`"),
        ("tcp.window = 1", "out of range"),
        ("queue.loss = '1%'", "not a number"),
        ("failure = [{ link = 'ba', at = 1 }]", "`ba`"),
        ("web = [{ clients = 3, servers = 1 }]", "2 hosts are left"),
        ("web = [{ clients = ['a'], servers = ['a'] }]", "twice"),
        ("convergence.border = 1", "routing = \"protocols\""),
        ("version = 2", "upgrade"),
    ] {
        let error = Scenario::parse_on(cable("1MBps", "1ms"), &format!("duration = 1\n{line}"))
            .unwrap_err()
            .to_string();
        assert!(error.contains("scenario:2:") && error.contains(words), "{line}: {error}");
    }
}
