use gridloom_msg::{HostId, Process, Simulation};
use gridloom_report::Report;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{LINE, Recorded, is_close};

/// Two jobs share `a` until 2 s, and the longer ends at 4 s; then 3 bytes go to `c`.
fn two_projects(sim: &mut Simulation) {
    let mailbox = sim.mailbox::<()>("results");
    sim.spawn("worker", "a", move |p| {
        p.set_category("short");
        let _short = p.execute(1.0);
        p.set_category("long");
        p.execute(3.0).wait()?;
        p.set_host_variable("done", 2.0);
        p.send(mailbox, (), 3.0).wait()
    })
    .unwrap();
    sim.spawn("server", "c", move |p| p.sleep(1.0).wait().and_then(|()| p.recv(mailbox).wait()))
        .unwrap();
    sim.run().unwrap();
}

#[test]
fn a_csv_trace_has_each_rate_state_and_message() {
    let run = Recorded::of(LINE, &["t.csv"], two_projects);
    assert_eq!(
        run.rows("host_use"),
        ["0,2,a,,,,long,0.5", "0,2,a,,,,short,0.5", "2,4,a,,,,long,1"]
    );
    assert_eq!(run.rows("link_use"), ["4,7,ab,,,,long,1", "4,7,bc,,,,long,1"]);
    assert_eq!(run.rows("sleeping"), ["0,1,c,server,,,uncategorised,"]);
    assert_eq!(run.rows("waiting"), ["1,4,c,server,,,uncategorised,"]);
    assert_eq!(run.rows("receiving"), ["4,7,c,server,,,long,"]);
    assert_eq!(run.rows("message"), ["4,7,a,worker,server,,long,3"]);
    assert_eq!(run.rows("variable"), ["4,4,a,,,done,,2"]);
}

#[test]
fn a_chrome_trace_is_json_in_microseconds() {
    let trace: serde_json::Value =
        serde_json::from_str(&Recorded::of(LINE, &["t.json"], two_projects).read("t.json"))
            .unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let find = |key: &str, value: &str| events.iter().find(|event| event[key] == value).unwrap();
    assert_eq!(
        (&find("name", "sending")["ts"], &find("name", "sending")["dur"]),
        (&4e6.into(), &3e6.into())
    );
    assert_eq!(
        (&find("ph", "f")["id"], &find("ph", "f")["ts"]),
        (&find("ph", "s")["id"], &7e6.into())
    );
}

#[test]
fn work_that_is_cut_moved_or_unfinished_counts_for_what_it_did() {
    let run = Recorded::of(LINE, &["t.csv", "r.html"], |sim| {
        sim.spawn("mover", "a", |p| {
            let (_work, _flow) = (p.execute(100.0), p.transfer("b", "c", 100.0));
            p.sleep(2.0).wait()?;
            p.migrate(p.id(), "b").wait()?;
            p.sleep(3.0).wait()?;
            p.set_link_on(p.platform().find_link("bc")?, false);
            p.sleep(1.0).wait()?;
            p.set_host_on(p.host(), false);
            p.sleep(1.0).wait()
        })
        .unwrap();
        sim.spawn("endless", "c", |p| {
            p.execute(2.0).timeout(1.0).wait().or_else(|_| p.execute(100.0).wait())
        })
        .unwrap();
        sim.run_until(10.0).unwrap();
    });
    for (kind, resource, expected) in [
        ("host_use", "a", 2.0),
        ("host_use", "b", 4.0),
        ("host_use", "c", 10.0),
        ("link_use", "bc", 5.0),
    ] {
        assert!(is_close(run.integral(kind, resource), expected), "{resource}");
    }
    assert!(is_close(Report::load(run.path("r.html")).unwrap().totals().flops, 16.0));
}

#[test]
fn the_format_of_a_trace_is_never_guessed() {
    let platform = gridloom_msg::Platform::from_xml(LINE).unwrap();
    let error = gridloom_report::Recorder::new(&platform).trace("run.txt").unwrap_err();
    assert!(error.to_string().contains(".paje"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    /// With enough jobs, the credit for samples runs out and windows span many events.
    #[test]
    fn use_adds_up_to_the_work(
        jobs in prop::collection::vec((0..3usize, 0..3usize, 0.0..9.0f64, 0.1..9.0f64), 1..12),
        copies in prop_oneof![7 => Just(1u32), 1 => Just(200)],
    ) {
        let run = Recorded::of(LINE, &["t.csv", "r.html"], |sim| {
            for (&(from, to, pause, amount), copy) in jobs.iter().flat_map(|job| (1..=copies).map(move |copy| (job, f64::from(copy)))) {
                let body = async move |p: Process| {
                    p.sleep(pause * copy).await?;
                    p.execute(amount).await?;
                    p.transfer(p.host(), HostId::from_index(to), amount).await
                };
                sim.spawn_async("job", HostId::from_index(from), body).unwrap();
            }
            sim.run().unwrap();
        });
        let total = |counts: &dyn Fn(usize, usize) -> bool| {
            jobs.iter().filter(|job| counts(job.0, job.1)).map(|job| job.3 * f64::from(copies)).sum::<f64>()
        };
        prop_assert!(is_close(run.integral("host_use", "a"), total(&|from, _| from == 0)));
        prop_assert!(is_close(run.integral("link_use", "ab"), total(&|from, to| (from == 0) != (to == 0))));
        prop_assert!(is_close(Report::load(run.path("r.html")).unwrap().totals().flops, total(&|_, _| true)));
    }
}
