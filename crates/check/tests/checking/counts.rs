//! One execution for each order that a program could tell from the others.

use gridloom_check::{Checker, Report};
use gridloom_msg::{Envelope, Filter};

use crate::check;

fn factorial(n: usize) -> u64 {
    (1..=n as u64).product()
}

#[track_caller]
fn assert_count(report: &Report, expected: u64) {
    report.assert_verified();
    assert_eq!((report.executions(), report.redundant()), (expected, 0));
}

fn senders(checker: Checker, n: usize) -> Report {
    check(checker, |sim| {
        let inbox = sim.mailbox::<usize>("inbox");
        for sender in 1..=n {
            sim.spawn("sender", format!("n{sender}"), move |p| p.send(inbox, sender, 8.0).wait())?;
        }
        sim.spawn("receiver", "n0", move |p| {
            (0..n).try_for_each(|_| p.recv(inbox).wait().map(drop))
        })?;
        Ok(())
    })
}

#[test]
fn n_senders_to_one_receiver_give_n_factorial() {
    (1..=6).for_each(|n| assert_count(&senders(Checker::new(), n), factorial(n)));
}

#[test]
fn the_report_is_the_same_on_any_number_of_threads() {
    assert_eq!(senders(Checker::new().threads(1), 5), senders(Checker::new().threads(4), 5));
}

#[test]
fn independent_pairs_give_one() {
    for (n, listens) in [(1, false), (10, false), (10, true)] {
        let report = check(Checker::new(), |sim| {
            for pair in 0..n {
                // Names are first used in an order that depends on the schedule.
                let mailbox = move |p: gridloom_msg::Process| p.mailbox::<u8>(&pair.to_string());
                sim.spawn_async("ping", format!("n{}", 2 * pair), async move |p| {
                    let first = p.send(mailbox(p), 1, 8.0);
                    p.send(mailbox(p), 2, 8.0).detach();
                    p.execute(1e9).await?;
                    first.await
                })?;
                let pong =
                    sim.spawn_async("pong", format!("n{}", 2 * pair + 1), async move |p| {
                        assert_eq!((p.recv(mailbox(p)).await?, p.recv(mailbox(p)).await?), (1, 2));
                        Ok(())
                    })?;
                if listens {
                    let mailbox = sim.mailbox::<u8>(&pair.to_string());
                    sim.set_receiver(mailbox, pong);
                }
                sim.spawn_async("watcher", "n0", async move |p| p.join(pong).await)?;
            }
            Ok(())
        });
        assert_count(&report, 1);
    }
}

#[test]
fn n_takers_of_one_mutex_give_n_factorial() {
    let report = check(Checker::new(), |sim| {
        for _ in 0..4 {
            sim.spawn("taker", "n0", |p| p.mutex("door").lock().wait().map(drop))?;
        }
        Ok(())
    });
    assert_count(&report, 24);
}

#[test]
fn waiting_for_any_of_n_in_turn_gives_n_factorial() {
    let report = check(Checker::new(), |sim| {
        let boxes = sim.mailboxes::<()>(4, |number| number.to_string());
        for sender in 0..4 {
            sim.spawn("sender", "n1", move |p| p.send(boxes.get(sender), (), 8.0).wait())?;
        }
        sim.spawn("receiver", "n0", move |p| {
            let mut pending: Vec<_> = (0..4).map(|sender| p.recv(boxes.get(sender))).collect();
            while !pending.is_empty() {
                let first = p.wait_any(&pending).wait()?;
                pending.remove(first).wait()?;
            }
            Ok(())
        })?;
        Ok(())
    });
    assert_count(&report, 24);
}

#[test]
fn choices_multiply() {
    let report = check(Checker::new(), |sim| {
        for count in [2, 3, 5] {
            sim.spawn("chooser", "n0", move |p| p.choose(count).wait().map(drop))?;
        }
        Ok(())
    });
    assert_count(&report, 30);
}

#[test]
fn where_messages_overtake_only_wildcards_give_a_choice() {
    for (wildcards, expected) in [(0, 1), (2, 2), (5, 120)] {
        let report = check(Checker::new(), |sim| {
            sim.kernel_mut().let_messages_overtake();
            let inbox = sim.mailbox::<()>("inbox");
            for sender in 0..5 {
                sim.spawn("sender", "n1", move |p| {
                    p.send(inbox, (), Envelope::new(8.0).label(sender)).wait()
                })?;
            }
            sim.spawn("receiver", "n0", move |p| {
                (wildcards..5)
                    .try_for_each(|sender| p.recv_matching(inbox, Filter::label(sender)).wait())?;
                (0..wildcards).try_for_each(|_| p.recv(inbox).wait())
            })?;
            Ok(())
        });
        assert_count(&report, expected);
    }
}
