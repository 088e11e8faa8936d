use gridloom_msg::Simulation;
use gridloom_volunteer::Study;

use crate::{HOUR, IDEAL, assert_near, load_with, run, run_with};

const ENDLESS: &str = "project = [{ name = 'a', task_time = '1000d', deadline = '9000d' }]";

const EVENTS: &str = "\
# event_id component_id node_id platform_id node_name event_type event_start_time event_stop_time event_end_reason
 0\t 0\t  9\t 3\t 10.000\t 1\t 1200\t 1500\t NULL
 1\t 0\t  9\t 3\t 10.000\t 0\t 1500\t 1500\t 12
 2\t 0\t  9\t 3\t 10.000\t 1\t 1500\t 1600\t NULL
 1\t 0\t  4\t 3\t my pc\t 1\t 1900\t 2400\t
 0\t 0\t  4\t 3\t 11.000\t 0\t \t\t1000\t \t1900\t 7
";

#[test]
fn hosts_follow_their_event_file() {
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let headless = EVENTS.split_once('\n').unwrap().1;
    let saved: [Vec<u8>; 4] = [
        EVENTS.into(),
        EVENTS[2..].trim_end_matches('\n').into(),
        headless.into(),
        utf16(&EVENTS.replace('\n', "\r\n\r\n")),
    ];
    // Node 9 is available from 1200 to 1600, and node 4, which starts at 1000, from 1900 to 2400.
    for (start, seconds) in [
        ("'first-event'", [400.0, 100.0]),
        ("'each-node'", [400.0, 100.0]),
        ("1450", [150.0, 500.0]),
    ] {
        for file in &saved {
            let text = format!(
                "{IDEAL}duration = 1000\navailability = {{ events = 'e', start = {start} }}\n{ENDLESS}"
            );
            let results = run_with(&text, &[("e", file)]);
            assert_eq!(
                results.hosts().map(|host| host.trace.unwrap()).collect::<Vec<_>>(),
                ["9", "4"]
            );
            for (host, seconds) in results.hosts().zip(seconds) {
                assert_near(host.availability, seconds / 1000.0, 1e-12);
                assert_near(host.cpu_times().sum(), seconds, 1e-9);
            }
        }
    }
    let text = format!(
        "{IDEAL}duration = 100\navailability = {{ events = 'e', start = 'each-node' }}\n{ENDLESS}"
    );
    let results = run_with(&text, &[("e", EVENTS.as_bytes())]);
    assert_eq!(results.hosts().map(|host| host.availability).collect::<Vec<_>>(), [1.0, 0.0]);
}

#[test]
fn a_fractional_profile_slows_the_work() {
    let text = format!(
        "{IDEAL}duration = '9h'\navailability.profiles = ['p']
        project = [{{ name = 'a', task_time = '2h', deadline = '1d', checkpoint = 'never', batch = [{{ units = 1 }}] }}]"
    );
    // One hour at full speed, then the other at a quarter. That is no shutdown, so nothing is lost.
    let results = run_with(&text, &[("p", b"3600 0.25")]);
    assert_near(results.projects[0].turnaround().unwrap(), 5.0 * HOUR, 1e-6);
    assert_near(results.availability(), 3.0 / 9.0, 1e-12);
}

#[test]
fn drawn_hosts_are_in_their_steady_state_from_the_start() {
    for (on, mean) in [
        ("law = 'exponential', mean = 100", 100.0),
        ("law = 'uniform', min = 0, max = 400", 200.0),
        // scale·Γ(1 + 1/shape), and median·exp(sigma²/2).
        ("law = 'weibull', shape = 0.5, scale = 150", 300.0),
        ("law = 'lognormal', median = 100, sigma = 1.5", 308.02),
    ] {
        let results = run(&format!(
            "duration = 300\nhosts.count = 3000\navailability = {{ on = {{ {on} }}, off = 200 }}\n{ENDLESS}"
        ));
        // A host's deviation is under 0.5, so the mean's is under 0.009.
        assert_near(results.availability(), mean / (mean + 200.0), 0.025);
    }
}

#[test]
fn an_idle_host_sleeps_through_its_changes_of_state() {
    let text = format!(
        "{IDEAL}duration = '10d'\nclient.min_backoff = '1d'\navailability.profiles = ['p']
        project = [{{ name = 'a', task_time = 1, deadline = 9, batch = [{{ at = '11d', units = 1 }}] }}]"
    );
    let scenario = load_with(&text, &[("p", b"0 1\n30 0\nPERIODICITY 60")]).unwrap();
    let study = Study::new(scenario, 0).unwrap();
    let mut sim = Simulation::new(study.platform()).unwrap();
    let requests = study.run(&mut sim).unwrap().projects[0].requests;
    let turns = sim.run().unwrap().turns();
    // 28,800 changes of state, and at most 21 requests of four turns each.
    assert!(
        (10..=21).contains(&requests) && turns <= 4 * requests + 4,
        "{turns} turns for {requests}"
    );
}

#[test]
fn a_host_list_reads_the_same_however_it_was_saved() {
    for file in [
        "speed,cores\n2Gf,4\n5e8,\n",
        "\u{feff}My hosts\r\n\r\nName;Cores;Speed\r\n\"a;b\";4; 2 Gflops\r\n;;\r\nc;1;500Mf",
        "cores\tspeed\n4.0\t2000000000\n\n1\t0.5Gf\n",
    ] {
        let text = format!("duration = 1\nhosts = {{ file = 'h', count = 3 }}\n{ENDLESS}");
        let results = run_with(&text, &[("h", file.as_bytes())]);
        let hosts: Vec<_> = results.hosts().map(|host| (host.speed, host.cores)).collect();
        assert_eq!(hosts, [(2e9, 4), (5e8, 1), (2e9, 4)], "{file:?}");
    }
}
