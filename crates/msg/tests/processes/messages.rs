//! Mailboxes, and the ways to wait.

use gridloom_msg::{Envelope, Filter, Process, Result};

use crate::{diary_of, simulation};

fn on_b(p: Process, body: impl FnOnce(Process) -> Result + Send + 'static) {
    p.spawn("peer", "b", body).detach();
}

#[test]
fn a_transfer_starts_at_the_match_and_moves_the_very_payload() {
    let seen = diary_of(|p, diary| {
        let (mailbox, data) = (p.mailbox::<Vec<u8>>("box"), vec![7; 1000]);
        let (address, own) = (data.as_ptr().addr(), diary.clone());
        on_b(p, move |p| {
            p.sleep(5.0).wait()?;
            own.note(p, p.recv(mailbox).wait()?.as_ptr().addr() == address);
            Ok(())
        });
        diary.note(p, p.send(mailbox, data, Envelope::new(1.0).rate(0.5)).wait());
        Ok(())
    });
    assert_eq!(seen, ["7 Ok(())", "7 true"]);
}

#[test]
fn a_detached_send_outlives_its_process_and_a_dropped_one_is_withdrawn() {
    let seen = diary_of(|p, diary| {
        let mailbox = p.mailbox("box");
        on_b(p, move |p| {
            drop(p.send(mailbox, "dropped", 1.0));
            p.send(mailbox, "expired", 1.0).timeout(2.0).detach();
            p.send(mailbox, "detached", 1.0).detach();
            std::mem::forget(p.send(mailbox, "pending at exit", 1.0));
            Ok(())
        });
        p.sleep(5.0).wait()?;
        (0..2).for_each(|_| diary.note(p, p.recv(mailbox).timeout(3.0).wait()));
        Ok(())
    });
    assert_eq!(seen, ["6 Ok(detached)", "9 Err(Timeout)"]);
}

#[test]
fn the_death_of_a_host_reaches_transfers_that_have_no_process_there() {
    let seen = diary_of(|p, diary| {
        let mailbox = p.mailbox("box");
        on_b(p, move |p| {
            (0..2).for_each(|_| p.send(mailbox, (), 10.0).detach());
            Ok(())
        });
        let (under_way, direct) = (p.recv(mailbox), p.transfer("b", "c", 10.0));
        p.sleep(4.0).wait()?;
        p.set_host_on(p.platform().find_host("b")?, false);
        diary.note(p, direct.wait());
        diary.note(p, under_way.wait());
        diary.note(p, p.recv(mailbox).wait());
        Ok(())
    });
    assert_eq!(seen, ["4 Err(NetworkFailure)", "10 Err(NetworkFailure)", "10 Err(NetworkFailure)"]);
}

#[test]
fn a_permanent_receiver_gets_messages_early_and_in_posting_order() {
    let seen = diary_of(|p, diary| {
        let (mailbox, own) = (p.mailbox("box"), diary.clone());
        p.listen(mailbox);
        on_b(p, move |p| {
            let long = p.send(mailbox, "long", 5.0);
            own.note(p, p.send(mailbox, "short", 1.0).wait());
            long.wait()
        });
        p.sleep(3.0).wait()?;
        diary.note(p, p.probe(mailbox).wait()?.map(|preview| (preview.bytes, preview.has_arrived)));
        (0..2).for_each(|_| diary.note(p, p.recv(mailbox).wait()));
        diary.note(p, p.probe(mailbox).wait()?);
        Ok(())
    });
    // The two share the link until the short one has arrived.
    assert_eq!(seen, ["2 Ok(())", "3 Some((5.0, false))", "6 Ok(long)", "6 Ok(short)", "6 None"]);
}

#[test]
fn filters_take_the_oldest_message_that_fits() {
    let seen = diary_of(|p, diary| {
        let mailbox = p.mailbox("box");
        let early = p.recv_matching(mailbox, Filter::label(3));
        on_b(p, move |p| {
            (1..=4)
                .for_each(|label| p.send(mailbox, label, Envelope::new(0.0).label(label)).detach());
            Ok(())
        });
        diary.note(p, early.wait()?);
        for filter in [Filter::masked(0, 1), Filter::default(), Filter::default()] {
            diary.note(p, p.recv_matching(mailbox, filter).wait()?);
        }
        Ok(())
    });
    assert_eq!(seen, ["0 3", "0 2", "0 1", "0 4"]);
}

#[test]
fn ending_exactly_at_the_deadline_is_a_success() {
    let seen = diary_of(|p, diary| {
        diary.note(p, p.execute(2.0).timeout(2.0).wait());
        diary.note(p, p.transfer("a", "b", 2.0).timeout(2.0).wait());
        diary.note(p, p.execute(2.0).ready().timeout(2.0).wait());
        diary.note(p, p.execute(2.0).timeout(1.0).timeout(5.0).wait());
        Ok(())
    });
    assert_eq!(seen, ["2 Ok(())", "4 Ok(())", "6 Ok(0)", "7 Err(Timeout)"]);
}

#[test]
fn an_activity_can_be_tested_measured_waited_for_again_and_cancelled() {
    let seen = diary_of(|p, diary| {
        let (transfer, work) = (p.transfer("a", "b", 10.0), p.execute(100.0));
        diary.note(p, transfer.ready().timeout(4.0).wait());
        diary.note(p, (transfer.is_done(), transfer.remaining().wait()?));
        work.cancel();
        diary.note(p, work.wait());
        p.sleep(7.0).wait()?;
        diary.note(p, (transfer.is_done(), transfer.wait()));
        Ok(())
    });
    assert_eq!(seen, ["4 Err(Timeout)", "4 (false, 6.0)", "4 Err(Cancelled)", "11 (true, Ok(()))"]);
}

#[test]
fn wait_any_and_wait_all_give_what_ended() {
    let seen = diary_of(|p, diary| {
        let mut naps = vec![p.sleep(3.0), p.sleep(1.0), p.sleep(9.0)];
        diary.note(p, p.wait_any(&naps).wait());
        naps.remove(1).wait()?;
        diary.note(p, p.wait_all(naps).timeout(4.0).wait());
        diary.note(p, p.wait_any::<gridloom_msg::Activity<()>>(&[]).wait().is_err());
        Ok(())
    });
    assert_eq!(seen, ["1 Ok(1)", "5 [Ok(()), Err(Timeout)]", "5 true"]);
}

#[test]
fn a_combinator_with_its_own_waker_is_woken() {
    struct Flag(std::sync::atomic::AtomicBool);
    impl std::task::Wake for Flag {
        fn wake(self: std::sync::Arc<Self>) {
            self.0.store(true, std::sync::atomic::Ordering::Relaxed);
        }
    }
    let mut sim = simulation();
    sim.spawn_async("main", "a", async |p| {
        let (flag, mut long, mut short) =
            (std::sync::Arc::new(Flag(true.into())), p.sleep(5.0), Some(p.sleep(1.0)));
        // Like `FuturesUnordered`, this polls `long` only when told to.
        std::future::poll_fn(|context| {
            short.take_if(|short| std::pin::Pin::new(short).poll(context).is_ready());
            match flag.0.swap(false, std::sync::atomic::Ordering::Relaxed) {
                true => std::pin::Pin::new(&mut long)
                    .poll(&mut std::task::Context::from_waker(&flag.clone().into())),
                false => std::task::Poll::Pending,
            }
        })
        .await
    })
    .unwrap();
    assert_eq!(sim.run().unwrap().end_time(), 5.0);
}

#[test]
#[should_panic(expected = "mailbox `box` holds `u8`, not `bool`")]
fn one_name_cannot_have_two_types() {
    let sim = simulation();
    let _ = (sim.mailbox::<u8>("box"), sim.mailbox::<bool>("box"));
}
