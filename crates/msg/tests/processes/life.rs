//! Spawning, suspending, migrating, restarting and ending.

use gridloom_msg::{Deployment, Error, Exit, Fault, ProcessNews, RunError, surf};

use crate::{Diary, diary_of, simulation};

#[test]
fn spawning_on_a_dead_or_unknown_host_is_an_error_value() {
    let seen = diary_of(|p, diary| {
        p.set_host_on(p.platform().find_host("b")?, false);
        diary.note(p, p.spawn("child", "b", |_| Ok(())).wait().err());
        diary.note(p, p.migrate(p.id(), "b").wait());
        let unknown = p.spawn_async("child", "iland", async |_| Ok(())).wait().unwrap_err();
        diary.note(p, unknown.to_string().contains("did you mean `island`?"));
        Ok(())
    });
    assert_eq!(seen, ["0 Some(HostFailure)", "0 Err(HostFailure)", "0 true"]);
}

#[test]
fn a_daemon_that_restarts_is_still_a_daemon() {
    let (mut sim, diary) = (simulation(), Diary::default());
    let own = diary.clone();
    let daemon = sim.process("daemon", "b").daemon().restart().spawn_async(async move |p| {
        own.note(p, "start");
        p.on_exit(move |exit| own.note(p, exit));
        p.sleep(f64::INFINITY).await
    });
    daemon.unwrap();
    sim.spawn("main", "a", |p| {
        for is_on in [false, true, false, true] {
            p.sleep(1.0).wait()?;
            p.set_host_on(p.platform().find_host("b")?, is_on);
        }
        p.sleep(1.0).wait()
    })
    .unwrap();
    assert_eq!(sim.run().unwrap().end_time(), 5.0);
    assert_eq!(
        diary.entries(),
        ["0 start", "1 HostFailed", "2 start", "3 HostFailed", "4 start", "5 Killed"]
    );
}

#[test]
fn a_finished_process_restarts_at_boot_and_a_killed_one_does_not() {
    let (mut sim, diary) = (simulation(), Diary::default());
    let [_, doomed] = [("quick", 1.0), ("doomed", 100.0)].map(|(name, seconds)| {
        let diary = diary.clone();
        let body = move |p: gridloom_msg::Process| {
            diary.note(p, p.name());
            p.sleep(seconds).wait()
        };
        sim.process(name, "b").restart().spawn(body).unwrap()
    });
    sim.run_until(5.0).unwrap();
    sim.kernel_mut().kill(doomed);
    let host = sim.platform().find_host("b").unwrap();
    [false, true].into_iter().for_each(|is_on| sim.set_host_on(host, is_on));
    assert_eq!(sim.run().unwrap().end_time(), 6.0);
    assert_eq!(diary.entries(), ["0 quick", "0 doomed", "5 quick"]);
}

#[test]
fn suspension_stops_work_and_transfers_but_not_sleeps() {
    let seen = diary_of(|p, diary| {
        let mailbox = p.mailbox::<()>("box");
        let child = p.spawn("child", "b", move |p| {
            let (work, nap, message) = (p.execute(4.0), p.sleep(2.0), p.recv(mailbox));
            [nap, message, work].into_iter().for_each(|activity| diary.note(p, activity.wait()));
            Ok(())
        });
        let (child, sending) = (child.wait()?, p.send(mailbox, (), 3.0));
        p.sleep(1.0).wait()?;
        p.suspend(child);
        p.sleep(9.0).wait()?;
        p.resume(child);
        sending.wait()
    });
    assert_eq!(seen, ["10 Ok(())", "12 Ok(())", "13 Ok(())"]);
}

#[test]
fn a_migrating_process_takes_its_computation_and_leaves_its_old_host() {
    let seen = diary_of(|p, diary| {
        let (home, work) = (p.host(), p.execute(10.0));
        p.sleep(2.0).wait()?;
        p.migrate(p.id(), "island").wait()?;
        p.set_host_on(home, false);
        diary.note(p, (p.host_name(), work.remaining().wait()?));
        diary.note(p, work.wait());
        Ok(())
    });
    assert_eq!(seen, ["2 (island, 8.0)", "4 Ok(())"]);
}

#[test]
fn exit_hooks_run_last_first_and_a_kill_cannot_be_caught() {
    let seen = diary_of(|p, diary| {
        for name in ["first", "second"] {
            let diary = diary.clone();
            p.on_exit(move |exit| diary.note(p, (name, exit)));
        }
        p.kill(p.id());
        let _ = std::panic::catch_unwind(|| p.sleep(1.0).wait());
        diary.note(p, p.sleep(1.0).wait());
        Ok(())
    });
    assert_eq!(seen, ["0 (second, Killed)", "0 (first, Killed)"]);
}

#[test]
fn a_panic_or_an_error_names_process_host_and_date_and_the_run_can_go_on() {
    let mut sim = simulation();
    sim.spawn("green", "a", |p| p.sleep(1.0).wait().map(|()| panic!("oops {}", 1))).unwrap();
    sim.spawn_async("async", "b", async |p| p.sleep(2.0).await.map(|()| panic!("oops"))).unwrap();
    sim.spawn("quitter", "c", |p| p.sleep(9.0).timeout(3.0).wait()).unwrap();
    sim.spawn_async("blocker", "c", async |p| {
        p.sleep(4.0).await.and_then(|()| p.sleep(1.0).wait())
    })
    .unwrap();
    sim.spawn("own", "c", |p| p.sleep(5.0).wait().and(Err(Error::other("no quorum")))).unwrap();
    for expected in [
        "at 1 s, process `green` on host `a` panicked: oops 1",
        "at 2 s, process `async` on host `b` panicked: oops",
        "at 3 s, process `quitter` on host `c` failed: timed out",
        "at 4 s, process `blocker` on host `c` panicked: an async process cannot block: write `.await` in place of `.wait()`",
        "at 5 s, process `own` on host `c` failed: no quorum",
    ] {
        assert_eq!(sim.run().unwrap_err().to_string(), expected);
    }
    assert!(sim.run().is_ok());
}

#[test]
fn a_mistake_in_a_detached_activity_is_not_lost() {
    let mut sim = simulation();
    sim.spawn("careless", "a", |p| {
        p.transfer("a", "island", 1.0).detach();
        Ok(())
    })
    .unwrap();
    let Err(RunError::Process { fault: Fault::Returned(error), .. }) = sim.run() else {
        panic!("it passed")
    };
    assert!(error.to_string().starts_with("no route from `a` to `island`"));
}

#[test]
fn a_deadlock_says_who_waits_for_what_since_when() {
    let mut sim = simulation();
    let (mailbox, mutex) = (sim.mailbox::<()>("box"), sim.mutex("door"));
    let holder = sim.spawn("holder", "a", move |p| {
        let _guard = mutex.lock().wait()?;
        p.sleep(1.0).wait()?;
        p.recv(mailbox).wait()
    });
    let holder = holder.unwrap();
    sim.spawn_async("late", "b", async move |p| {
        p.sleep(2.0).await?;
        let (lock, end) = (mutex.lock(), p.join(holder));
        p.wait_any(&[lock.as_ref(), end.as_ref()]).await.map(drop)
    })
    .unwrap();
    sim.spawn("sender", "c", |p| p.send(p.mailbox("void"), 0u8, 1.0).wait()).unwrap();
    let expected = "deadlock at 2 s: 3 processes are stuck
  process `holder` on host `a` waits since 1 s for a message on mailbox `box`
  process `late` on host `b` waits since 2 s for mutex `door`, which `holder` holds, or the end of process `holder`
  process `sender` on host `c` waits since 0 s for a receiver on mailbox `void`";
    assert_eq!(sim.run().unwrap_err().to_string(), expected);
    assert_eq!(sim.kernel().process_count(), 0);
}

#[test]
fn a_deployment_starts_kills_and_waits_for_hosts() {
    let (mut sim, diary) = (simulation(), Diary::default());
    let own = diary.clone();
    sim.register_async("worker", async move |p, actor| {
        p.on_exit(move |exit| own.note(p, (p.host_name(), exit)));
        p.execute(actor.argument::<f64>(0)?).await
    });
    let deployment = |actors: &[(&str, &str)]| {
        let actors = actors.iter().map(|(function, rest)| {
            format!(r#"<actor function="{function}" {rest}><argument value="3"/></actor>"#)
        });
        Deployment::from_xml(&format!(
            r#"<platform version="4.1">{}</platform>"#,
            actors.collect::<String>()
        ))
        .unwrap()
    };
    let error = sim
        .deploy(&deployment(&[("worker", r#"host="a""#), ("wroker", r#"host="a""#)]))
        .unwrap_err();
    assert!(error.to_string().contains("did you mean `worker`?"));

    let c = sim.platform().find_host("c").unwrap();
    sim.set_host_on(c, false);
    let actors = [r#"host="a" start_time="2""#, r#"host="b" kill_time="1""#, r#"host="c""#];
    sim.deploy(&deployment(&actors.map(|rest| ("worker", rest)))).unwrap();
    sim.run_until(10.0).unwrap();
    sim.set_host_on(c, true);
    sim.run().unwrap();
    assert_eq!(diary.entries(), ["1 (b, Killed)", "5 (a, Finished)", "13 (c, Finished)"]);
}

#[test]
fn dropping_a_simulation_runs_the_destructors_of_its_processes() {
    let (mut sim, held) = (simulation(), std::sync::Arc::new(()));
    for start in [0.0, 5.0] {
        let (green, local) = (held.clone(), held.clone());
        sim.process("green", "a")
            .start_at(start)
            .spawn(move |p| p.sleep(9.0).wait().map(|()| drop(green)))
            .unwrap();
        let body = async move |p: gridloom_msg::Process| {
            let not_send = std::rc::Rc::new(local);
            p.sleep(9.0).await.map(|()| drop(not_send))
        };
        sim.process("local", "a").start_at(start).spawn_local(body).unwrap();
    }
    sim.run_until(1.0).unwrap();
    assert_eq!(std::sync::Arc::strong_count(&held), 5);
    drop(sim);
    assert_eq!(std::sync::Arc::strong_count(&held), 1);
}

#[derive(Default)]
struct Tally {
    flops: f64,
    exits: Vec<(f64, Exit)>,
}

impl surf::Observer for Tally {
    fn observe(&mut self, now: f64, observation: &surf::Observation<'_>) {
        match observation {
            surf::Observation::Started(_, _, surf::Work::Computation(_, flops)) => {
                self.flops += flops
            }
            surf::Observation::Other(news) => {
                if let Some(ProcessNews::Exited(_, exit)) = news.downcast_ref() {
                    self.exits.push((now, *exit));
                }
            }
            _ => {}
        }
    }
}

#[test]
fn an_observer_hears_of_work_and_of_processes() {
    let mut sim = simulation();
    sim.subscribe(Tally::default());
    sim.spawn("worker", "a", |p| {
        let work = p.execute(6.0);
        p.sleep(2.0).wait()?;
        p.set_pstate(p.host(), 1).wait()?;
        work.wait()
    })
    .unwrap();
    sim.run().unwrap();
    let tally = sim.observer::<Tally>().unwrap();
    assert_eq!((tally.flops, &tally.exits[..]), (6.0, &[(4.0, Exit::Finished)][..]));
}
