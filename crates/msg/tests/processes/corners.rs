//! Guards that travel, closures that panic, and kills at awkward moments.

use gridloom_msg::{Error, Fault, MutexGuard, Permit, RunError};

use crate::{Diary, builder, diary_of, simulation};

#[test]
fn a_permit_in_a_message_that_times_out_is_given_back() {
    let diary = diary_of(|p, diary| {
        let (stock, nobody) = (p.semaphore("stock", 1), p.mailbox::<Permit>("nobody"));
        let permit = stock.acquire().wait()?;
        diary.note(p, p.send(nobody, permit, 1.0).timeout(1.0).wait());
        diary.note(p, stock.acquire().timeout(5.0).wait().is_ok());
        Ok(())
    });
    assert_eq!(diary, ["1 Err(Timeout)", "1 true"]);
}

#[test]
fn a_guard_unlocks_in_the_process_that_it_was_sent_to() {
    let diary = diary_of(|p, diary| {
        let (door, post) = (p.mutex("door"), p.mailbox::<MutexGuard>("post"));
        let receiver = move |p: gridloom_msg::Process| {
            drop(p.recv(post).wait()?);
            diary.note(p, door.lock().wait().is_ok());
            Ok(())
        };
        p.spawn("receiver", "b", receiver).wait()?;
        p.send(post, door.lock().wait()?, 2.0).wait()?;
        p.sleep(10.0).wait()
    });
    assert_eq!(diary, ["2 true"]);
}

#[test]
fn a_panic_in_a_closure_is_its_processs_at_any_thread_count() {
    for (threads, is_control) in [(1, false), (3, false), (1, true), (3, true)] {
        let mut sim = builder().threads(threads).build().unwrap();
        sim.spawn("careless", "a", move |p| {
            match is_control {
                true => p.control(|_| panic!("oops")).wait()?,
                false => p.in_order(|| panic!("oops")),
            }
            p.sleep(1.0).wait()
        })
        .unwrap();
        let error = sim.run().unwrap_err();
        assert!(
            matches!(&error, RunError::Process { fault: Fault::Panicked(text), .. } if text == "oops"),
            "{error}"
        );
        assert_eq!(sim.run().unwrap().end_time(), 0.0);
    }
}

#[test]
fn a_service_killed_by_itself_or_while_its_host_is_down_stays_dead() {
    for kills_itself in [true, false] {
        let (mut sim, diary) = (simulation(), Diary::default());
        let (own, host) = (diary.clone(), sim.platform().find_host("b").unwrap());
        let service = sim.process("service", "b").restart().spawn(move |p| {
            own.note(p, "up");
            if kills_itself {
                p.kill(p.id());
                return Ok(());
            }
            p.sleep(100.0).wait()
        });
        let service = service.unwrap();
        sim.run_until(1.0).unwrap();
        sim.set_host_on(host, false);
        sim.run_until(2.0).unwrap();
        if !kills_itself {
            sim.kernel_mut().kill(service);
        }
        sim.set_host_on(host, true);
        sim.run().unwrap();
        assert_eq!(diary.entries(), ["0 up"]);
    }
}

#[test]
fn daemons_outlive_a_bounded_run() {
    let (mut sim, diary) = (simulation(), Diary::default());
    let own = diary.clone();
    let ticker = move |p: gridloom_msg::Process| loop {
        p.sleep(2.0).wait()?;
        own.note(p, "tick");
    };
    sim.process("ticker", "a").daemon().spawn(ticker).unwrap();
    sim.run_until(3.0).unwrap();
    sim.spawn("worker", "b", |p| p.sleep(2.0).wait()).unwrap();
    assert_eq!(sim.run().unwrap().end_time(), 5.0);
    assert_eq!(diary.entries(), ["2 tick", "4 tick"]);
}

#[test]
fn work_that_takes_no_time_is_ready_within_no_time() {
    diary_of(|p, _| {
        assert!(p.execute(0.0).ready().timeout(0.0).wait().is_ok());
        assert!(matches!(p.execute(1.0).ready().timeout(0.0).wait(), Err(Error::Timeout)));
        Ok(())
    });
}

#[test]
fn a_route_taken_again_and_again_follows_a_change_of_its_link() {
    let diary = diary_of(|p, diary| {
        let link = p.platform().find_link("ab")?;
        for bandwidth in [1.0, 4.0] {
            p.control(move |kernel| {
                kernel.with_engine(|engine| engine.set_bandwidth(link, bandwidth))
            })
            .wait()??;
            (0..4).try_for_each(|_| p.transfer("a", "b", 4.0).wait())?;
            diary.note(p, "sent");
        }
        p.set_link_on(link, false);
        diary.note(p, p.transfer("a", "b", 4.0).wait());
        Ok(())
    });
    assert_eq!(diary, ["16 sent", "20 sent", "20 Err(NetworkFailure)"]);
}
