//! Disks, parallel tasks, energy and settings.

use gridloom_platform::DiskId;
use gridloom_surf::{Computation, Config, Date, DiskAccess, Engine, Outcome, ParallelTask};

use crate::{A, B, C, assert_ends, engine, host, run, trace};

#[test]
fn reads_and_writes_share_the_larger_bandwidth_and_fail_with_their_host() {
    let mut engine =
        engine(r#"<host id="a" speed="1f"><disk read_bw="100MBps" write_bw="40MBps"/></host>"#, "");
    let disk = DiskId::from_index(0);
    engine.access_disk(disk, DiskAccess::Read, 1e8, 0).unwrap();
    engine.access_disk(disk, DiskAccess::Write, 1e8, 1).unwrap();
    // The write has its 40 MB/s, and the read the other 60.
    assert_ends(&mut engine, &[1.0 / 0.6, 2.5]);
    engine.access_disk(disk, DiskAccess::Read, 1e8, 0).unwrap();
    engine.set_on(host(A), false);
    assert_eq!(run(&mut engine), [(2.5, Outcome::HostFailed)]);
}

const THREE_HOSTS: &str = r#"<host id="a" speed="1Gf"/><host id="b" speed="1Gf"/><host id="c" speed="1Gf"/>
    <link id="l" bandwidth="100MBps" latency="1ms"><prop id="wattage_range" value="10:30"/></link>
    <route src="a" dst="b"><link_ctn id="l"/></route>"#;

#[test]
fn parallel_tasks_leave_capacity_unused_as_simgrid_does() {
    let mut engine = engine(THREE_HOSTS, "host/model:ptask_L07");
    let base = ParallelTask::new().compute(host(A), 1e9);
    for (tag, task) in
        (0..).zip([base.clone().compute(host(B), 1e10), base.clone().compute(host(C), 2.5e9), base])
    {
        engine.execute_parallel(&task, tag).unwrap();
    }
    // Round 1 gives 0.1, 1/3 and 1/3. Round 2 gives 1/15 and 7/60, and debits the first task's 0.1
    // again, which fills `a`: the rates are 0.1, 0.4 and 0.45.
    assert_ends(&mut engine, &[10.0, 2.5, 1.0 / 0.45]);
}

#[test]
fn a_parallel_task_waits_for_its_latency_and_goes_at_the_slowest_pace() {
    let task =
        ParallelTask::from_matrix(&[host(A), host(B)], &[1e9, 2e9], &[0.0, 1e8, 2e8, 0.0]).unwrap();
    assert!(
        engine(THREE_HOSTS, "")
            .execute_parallel(&task, 0)
            .unwrap_err()
            .to_string()
            .contains("ptask_L07")
    );
    let mut engine = engine(THREE_HOSTS, "host/model:ptask_L07");
    engine.execute_parallel(&task, 0).unwrap();
    assert_ends(&mut engine, &[3.001]);
    engine.execute_parallel(&task, 0).unwrap();
    engine.set_on(host(B), false);
    assert_eq!(run(&mut engine)[0].1, Outcome::HostFailed);
}

fn pass(engine: &mut Engine, seconds: f64) {
    let until = engine.now().after(seconds);
    while engine.advance_until(until) {
        engine.next_event();
    }
}

#[test]
fn host_energy_follows_load_pstate_and_state() {
    let body = r#"<host id="a" speed="1Gf,500Mf" core="4">
        <prop id="wattage_per_state" value="100:120:200, 50:70"/><prop id="wattage_off" value="10"/></host>"#;
    let mut engine =
        engine(&(body.to_owned() + &trace("SPEED", "a", "6 0.5")), "plugin:host_energy");
    pass(&mut engine, 1.0);
    engine.execute(host(A), Computation::new(2e9), 0).unwrap();
    pass(&mut engine, 3.0);
    engine.set_on(host(A), false);
    pass(&mut engine, 1.0);
    // Idle, a quarter loaded for 2 s, idle, off.
    assert_eq!(engine.host_energy(host(A)), Some(100.0 + 2.0 * 140.0 + 100.0 + 10.0));
    engine.set_on(host(A), true);
    engine.set_pstate(host(A), 1).unwrap();
    engine.execute(host(A), Computation::new(1e9).threads(4), 0).unwrap();
    assert_ends(&mut engine, &[8.0]);
    // Full load for 1 s, then half of the nominal speed for 2 s.
    assert_eq!(engine.host_energy(host(A)), Some(490.0 + 70.0 + 2.0 * 60.0));
}

#[test]
fn link_energy_is_a_true_integral() {
    let mut engine = engine(THREE_HOSTS, "plugin:link_energy");
    let link = engine.platform().find_link("l").unwrap();
    engine.transfer(host(A), host(B), 1e8, None, 0).unwrap();
    while engine.advance_until(Date::from_seconds(2.0)) {
        engine.next_event();
    }
    // Idle for 2 s, and 20 W more during the data phase only.
    assert!((engine.link_energy(link).unwrap() - (20.0 + 20.0 * 1.05 / 0.97)).abs() < 1e-9);
}

#[test]
fn bad_settings_are_refused_with_a_way_out() {
    for (pair, expected) in [
        ("network/modle:CM02", "did you mean `network/model`?"),
        ("network/model:ns-3", "use one of: LV08"),
        ("network/crosstraffic:maybe", "yes or no"),
        ("network/bandwidth-factor:0", "positive number"),
        ("network/weight-S:-1", "not negative"),
        ("network/model", "has no value"),
    ] {
        let error = Config::new().apply(pair).unwrap_err().to_string();
        assert!(error.contains(expected), "{pair} gave {error}");
    }
    Config::new().apply("contexts/stack-size:16 cpu/optim:TI,surf/precision:1e-6").unwrap();
}

#[test]
fn the_command_line_wins_over_the_platform_where_the_first_value_wins() {
    let config = r#"<config><prop id="network/model" value="Constant"/>
        <prop id="network/latency-factor" value="3"/><prop id="network/latency-factor" value="4"/></config>"#;
    for (settings, expected) in [("", 3.0), ("latency_factor:5", 5.0)] {
        let mut engine = engine(&format!("{config}{THREE_HOSTS}"), settings);
        engine.transfer(host(A), host(C), 1.0, None, 0).unwrap();
        assert_ends(&mut engine, &[expected]);
    }
}
