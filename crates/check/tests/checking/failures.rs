//! Verdicts, bounds, counterexamples and their replay.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use gridloom_check::{Bound, Built, Checker, Kind, Report, Subject, Verdict};
use gridloom_msg::{Error, Simulation};

use crate::{PLATFORM, check};

fn story(report: &Report) -> Vec<String> {
    let steps = report.counterexample().unwrap().steps();
    steps.iter().map(|step| format!("{} {}", step.who, step.what)).collect()
}

#[track_caller]
fn assert_cut(report: &Report, bound: Bound) {
    assert_eq!(report.verdict(), &Verdict::Incomplete(vec![bound]));
    assert!(report.to_string().starts_with("incomplete"));
}

/// The reader expects `a` first. Two bystanders talk a lot.
fn race(sim: &mut Simulation) -> Built<()> {
    let (inbox, chat) = (sim.mailbox::<&str>("inbox"), sim.mailbox::<()>("chat"));
    sim.spawn("talker", "n4", move |p| (0..9).try_for_each(|_| p.send(chat, (), 8.0).wait()))?;
    sim.spawn("hearer", "n5", move |p| (0..9).try_for_each(|_| p.recv(chat).wait()))?;
    for name in ["a", "b"] {
        sim.spawn(name, "n1", move |p| p.send(inbox, name, 8.0).wait())?;
    }
    sim.spawn("reader", "n0", move |p| {
        let first = p.recv(inbox).wait()?;
        p.remark(|| format!("reads {first}"));
        assert!(first == "a", "{first} came first");
        p.recv(inbox).wait().map(drop)
    })?;
    Ok(())
}

#[test]
fn a_counterexample_has_only_the_steps_that_matter() {
    let report = check(Checker::new(), race);
    let bug = report.counterexample().unwrap();
    assert_eq!(
        story(&report),
        [
            "b sends to mailbox `inbox`",
            "reader receives from `b` in mailbox `inbox`",
            "reader reads b"
        ]
    );
    assert_eq!(bug.kind(), Kind::Panic);
    assert!(bug.failure().starts_with("process `reader` panicked: b came first\n  at "), "{bug}");
    assert!(bug.failure().contains("failures.rs"), "{bug}");
}

#[test]
fn a_schedule_replays_its_counterexample_and_fits_no_other_program() {
    let found = check(Checker::new(), race);
    let schedule = found.counterexample().unwrap().schedule();
    assert_eq!(check(Checker::new().replay(schedule), race).verdict(), found.verdict());
    let other = Checker::new().replay(schedule).check(|| {
        let mut sim = Simulation::new(PLATFORM.clone())?;
        sim.spawn("alone", "n0", |p| p.sleep(1.0).wait())?;
        Ok(sim)
    });
    assert!(other.unwrap_err().message().contains("does not fit"));
}

#[test]
fn a_deadlock_names_who_waits_for_what() {
    let report = check(Checker::new(), |sim| {
        for (name, first, second) in [("left", "x", "y"), ("right", "y", "x")] {
            sim.spawn(name, "n0", move |p| {
                p.sleep(if name == "left" { 0.0 } else { 5.0 }).wait()?;
                let _first = p.mutex(first).lock().wait()?;
                p.mutex(second).lock().wait().map(drop)
            })?;
        }
        Ok(())
    });
    let expected = "deadlock\n  `left` waits for mutex `y`, which `right` holds\n  `right` waits for mutex `x`, which `left` holds";
    assert_eq!(report.counterexample().unwrap().failure(), expected);
}

fn impatient(sim: &mut Simulation) -> Built<()> {
    let inbox = sim.mailbox::<()>("inbox");
    sim.spawn("sender", "n1", move |p| {
        p.send(inbox, (), 8.0).detach();
        Ok(())
    })?;
    sim.spawn("receiver", "n0", move |p| p.recv(inbox).timeout(60.0).wait())?;
    Ok(())
}

#[test]
fn a_timeout_may_come_early_unless_it_is_a_long_wait() {
    let report = check(Checker::new().long_wait(61.0), impatient);
    assert_eq!(story(&report), ["receiver times out on its receive from mailbox `inbox`"]);
    assert_eq!(report.counterexample().unwrap().kind(), Kind::Error);
    let patient = check(Checker::new().long_wait(60.0), impatient);
    patient.assert_verified();
    assert!(patient.to_string().contains("assuming that waits of 60 s"));
}

#[test]
fn hosts_crash_within_the_budget() {
    // The client fails only if both replicas are silent.
    let replicated = |sim: &mut Simulation| {
        let inbox = sim.mailbox::<()>("inbox");
        for host in ["n1", "n2"] {
            sim.spawn("replica", host, move |p| {
                p.send(inbox, (), 8.0).timeout(99.0).wait().or(Ok(()))
            })?;
        }
        sim.spawn("client", "n0", move |p| {
            loop {
                match p.recv(inbox).timeout(60.0).wait() {
                    Err(Error::NetworkFailure) => {}
                    other => return other,
                }
            }
        })?;
        Ok(())
    };
    let checker = |crashes| Checker::new().long_wait(10.0).crashes(crashes);
    check(checker(1), replicated).assert_verified();
    let crashes =
        story(&check(checker(2), replicated)).into_iter().filter(|line| line.ends_with("crashes"));
    assert_eq!(crashes.count(), 2);
    check(checker(2).victims([PLATFORM.find_host("n1").unwrap()]), replicated).assert_verified();
}

#[test]
fn a_reboot_starts_a_service_again() {
    let twice = |sim: &mut Simulation| {
        let starts = Arc::new(AtomicUsize::new(0));
        sim.process("service", "n1").restart().spawn(move |_| {
            assert_eq!(starts.fetch_add(1, Relaxed), 0);
            Ok(())
        })?;
        Ok(())
    };
    check(Checker::new().crashes(1), twice).assert_verified();
    let report = check(Checker::new().crashes(1).reboots(true), twice);
    assert!(
        story(&report).ends_with(&["host `n1` crashes".into(), "host `n1` comes back on".into()]),
        "{report}"
    );
}

#[test]
fn start_and_kill_dates_may_come_at_any_point() {
    let report = check(Checker::new(), |sim| {
        let inbox = sim.mailbox::<()>("inbox");
        sim.process("brief", "n1")
            .start_at(1.0)
            .kill_at(1000.0)
            .spawn(move |p| p.send(inbox, (), 8.0).wait())?;
        sim.spawn("receiver", "n0", move |p| p.recv(inbox).wait().or(Ok(())))?;
        Ok(())
    });
    assert_eq!(story(&report), ["brief reaches its start date", "brief reaches its kill date"]);
}

#[test]
fn the_final_check_sees_each_order() {
    let report = Checker::new().check(|| {
        let (mut sim, last) = (Simulation::new(PLATFORM.clone())?, Arc::new(AtomicUsize::new(0)));
        for value in [1, 2] {
            let last = last.clone();
            sim.spawn("writer", "n0", move |p| {
                p.in_order(move || last.store(value, Relaxed));
                Ok(())
            })?;
        }
        Ok(Subject::with_final_check(sim, move || assert!(last.load(Relaxed) == 2, "1 was last")))
    });
    let bug = report.unwrap().counterexample().unwrap().clone();
    assert!(bug.kind() == Kind::FinalCheck && bug.failure().contains("1 was last"), "{bug}");
}

fn poller(sim: &mut Simulation, most_polls: u32) -> Built<()> {
    sim.spawn("poller", "n0", move |p| {
        let (work, mut polls) = (p.execute(1e9), 0);
        while !work.is_done() {
            p.sleep(2.0).wait()?;
            polls += 1;
        }
        assert!(polls <= most_polls);
        Ok(())
    })?;
    Ok(())
}

#[test]
fn a_polling_loop_is_bounded_and_the_verdict_says_so() {
    // The first test is in the turn that starts the work, and tells nothing.
    assert_cut(&check(Checker::new().retries(3), |sim| poller(sim, 4)), Bound::Retries);
    assert!(check(Checker::new().retries(4), |sim| poller(sim, 4)).counterexample().is_some());
}

#[test]
fn a_ticking_daemon_does_not_keep_an_execution_going() {
    let report = check(Checker::new(), |sim| {
        sim.process("clock", "n0").daemon().spawn(|p| {
            loop {
                p.sleep(1.0).wait()?;
            }
        })?;
        sim.spawn("worker", "n1", |p| p.execute(1e9).wait())?;
        Ok(())
    });
    assert_cut(&report, Bound::Retries);
}

#[test]
fn each_process_has_a_clock_that_follows_its_waits_and_messages() {
    let report = check(Checker::new(), |sim| {
        let inbox = sim.mailbox::<()>("inbox");
        sim.spawn("sender", "n1", move |p| {
            p.sleep(2.0).wait()?;
            p.execute(3e9).wait()?;
            p.send(inbox, (), 8.0).wait()
        })?;
        sim.spawn("receiver", "n0", move |p| {
            p.recv(inbox).wait()?;
            assert_eq!(p.now(), 5.0);
            assert!(p.recv(inbox).timeout(4.0).wait().is_err());
            assert_eq!(p.now(), 9.0);
            Ok(())
        })?;
        Ok(())
    });
    report.assert_verified();
}

#[test]
fn no_bound_leaves_the_verdict_verified() {
    let choices = |sim: &mut Simulation| {
        sim.spawn("chooser", "n0", |p| p.choose(5).wait().map(drop))?;
        Ok(())
    };
    check(Checker::new().max_executions(5), choices).assert_verified();
    assert_cut(&check(Checker::new().max_executions(4), choices), Bound::Executions);
    assert_cut(&check(Checker::new().max_depth(2), choices), Bound::Depth);
    assert_cut(&check(Checker::new().max_time(Duration::ZERO), choices), Bound::Time);
    assert_cut(&check(Checker::new().random(0).max_executions(99), choices), Bound::Sampling);
}

#[test]
fn a_random_search_follows_its_seed_on_any_number_of_threads() {
    let found = check(Checker::new().random(7).threads(1), race);
    assert!(found.counterexample().is_some());
    assert_eq!(check(Checker::new().random(7).threads(3), race), found);
}

#[test]
fn a_program_that_does_not_repeat_itself_is_told_so() {
    // It changes at once, or only in the middle of the search.
    for steady in [1, 4] {
        let builds = AtomicUsize::new(0);
        let report = check(Checker::new().threads(1), |sim| {
            let bytes = if builds.fetch_add(1, Relaxed) < steady { 8.0 } else { 9.0 };
            sim.spawn("fickle", "n0", move |p| {
                p.send(p.mailbox("inbox"), (), bytes).detach();
                p.choose(9).wait().map(drop)
            })?;
            Ok(())
        });
        assert!(matches!(report.verdict(), Verdict::Nondeterministic(_)), "{report}");
    }
}

#[test]
fn a_simulation_that_cannot_be_checked_is_an_error() {
    let misplaced = Checker::new().check(|| {
        let mut sim = Simulation::new(PLATFORM.clone())?;
        sim.spawn("lost", "nowhere", |_| Ok(()))?;
        Ok(sim)
    });
    assert!(misplaced.unwrap_err().message().contains("nowhere"));
    let used = Checker::new().check(|| {
        let mut sim = Simulation::new(PLATFORM.clone())?;
        sim.run_until(1.0)?;
        Ok(sim)
    });
    assert!(used.unwrap_err().message().contains("already run"));
}
