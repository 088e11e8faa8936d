//! Every pairing of what a process is doing with what happens to it, for both kinds of process.
//!
//! The subject is on `a`, its peer on `b`. What it does would end at date 10; the event is at 4.

use std::pin::pin;
use std::sync::{Arc, Mutex};

use gridloom_msg::{Activity, Error, Exit, Process, ProcessId, Result};

use crate::{Diary, builder};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Doing {
    NotStarted,
    Sleeping,
    Computing,
    ComputingOnPeer,
    Reading,
    Sending,
    Receiving,
    /// The peer comes to receive only at date 6.
    AwaitingReceiver,
    HoldingLock,
    AwaitingLock,
    Joining,
    Finished,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Nothing,
    HostDies,
    PeerHostDies,
    LinkDies,
    Killed,
    TimesOut,
}

struct Witness(Process, Diary);

impl Drop for Witness {
    fn drop(&mut self) {
        self.1.note(self.0, "dropped");
    }
}

async fn subject(p: Process, doing: Doing, event: Event, peer: ProcessId, diary: Diary) -> Result {
    let _witness = Witness(p, diary.clone());
    let patience = if event == Event::TimesOut { 4.0 } else { f64::INFINITY };
    let (mailbox, mutex) = (p.mailbox::<()>("box"), p.mutex("lock"));
    let _guard = if doing == Doing::HoldingLock { Some(mutex.lock().await?) } else { None };
    let activity: Activity<()> = match doing {
        Doing::NotStarted | Doing::Finished => p.sleep(0.0),
        Doing::Sleeping | Doing::HoldingLock => p.sleep(10.0),
        Doing::Computing => p.execute(10.0),
        Doing::ComputingOnPeer => p.execute_on("b", 10.0),
        Doing::Reading => p.read(p.platform().host(p.host()).find_disk("d")?, 10.0),
        Doing::Sending => p.send(mailbox, (), 10.0),
        Doing::AwaitingReceiver => p.send(mailbox, (), 4.0),
        Doing::Receiving => p.recv(mailbox),
        Doing::Joining => p.join(peer),
        Doing::AwaitingLock => {
            diary.note(p, mutex.lock().timeout(patience).await.map(drop));
            return Ok(());
        }
    };
    diary.note(p, activity.timeout(patience).await);
    Ok(())
}

async fn peer(p: Process, doing: Doing, diary: Diary) -> Result {
    let (mailbox, mutex) = (p.mailbox::<()>("box"), p.mutex("lock"));
    let result = match doing {
        Doing::Sending => p.recv(mailbox).await,
        Doing::Receiving => p.send(mailbox, (), 10.0).await,
        Doing::AwaitingReceiver => {
            p.sleep(6.0).await?;
            p.recv(mailbox).timeout(14.0).await
        }
        Doing::HoldingLock => p.sleep(1.0).await.and(mutex.lock().await.map(drop)),
        _ => {
            let _guard = mutex.lock().await?;
            p.sleep(10.0).await
        }
    };
    diary.note(p, result);
    Ok(())
}

/// Returns what the subject and the peer saw, and how the subject ended.
fn play(
    doing: Doing,
    event: Event,
    is_green: bool,
    threads: usize,
) -> (Vec<String>, Vec<String>, Vec<Exit>) {
    let mut sim = builder().threads(threads).build().unwrap();
    let (own, other, exits) =
        (Diary::default(), Diary::default(), Arc::new(Mutex::new(Vec::new())));
    let (diary, log) = (other.clone(), exits.clone());
    let peer = sim.spawn_async("peer", "b", move |p| peer(p, doing, diary)).unwrap();
    let start = if doing == Doing::NotStarted { 10.0 } else { 0.0 };
    let process = sim
        .process("subject", "a")
        .start_at(start)
        .on_exit(move |exit| log.lock().unwrap().push(exit));
    let diary = own.clone();
    let body = move |p| subject(p, doing, event, peer, diary);
    let subject = match is_green {
        true => process.spawn(|p| {
            let mut future = pin!(body(p));
            gridloom_simix::current::block_on(|context| future.as_mut().poll(context))
        }),
        false => process.spawn_async(body),
    };
    let subject = subject.unwrap();
    sim.spawn("fate", "c", move |p| {
        p.sleep(4.0).wait()?;
        let platform = p.platform();
        match event {
            Event::HostDies => p.set_host_on(platform.find_host("a")?, false),
            Event::PeerHostDies => p.set_host_on(platform.find_host("b")?, false),
            Event::LinkDies => p.set_link_on(platform.find_link("ab")?, false),
            Event::Killed => p.kill(subject),
            Event::Nothing | Event::TimesOut => {}
        }
        Ok(())
    })
    .unwrap();
    sim.run().unwrap();
    assert_eq!(sim.kernel().process_count(), 0);
    let exits = exits.lock().unwrap().clone();
    (own.entries(), other.entries(), exits)
}

/// The date at which the subject goes on and what it is told, or `None` if it dies.
fn subject_sees(doing: Doing, event: Event) -> Option<(u32, Result)> {
    use {Doing::*, Event::*};
    Some(match (doing, event) {
        (Finished, _) => (0, Ok(())),
        (_, HostDies | Killed) => return None,
        (NotStarted, _) => (10, Ok(())),
        (_, TimesOut) => (4, Err(Error::Timeout)),
        (ComputingOnPeer, PeerHostDies) => (4, Err(Error::HostFailure)),
        (Sending | Receiving, PeerHostDies | LinkDies) => (4, Err(Error::NetworkFailure)),
        (AwaitingReceiver, LinkDies) => (6, Err(Error::NetworkFailure)),
        (AwaitingLock | Joining, PeerHostDies) => (4, Ok(())),
        _ => (10, Ok(())),
    })
}

fn peer_sees(doing: Doing, event: Event) -> Option<(u32, Result)> {
    use {Doing::*, Event::*};
    Some(match (doing, event) {
        (_, PeerHostDies) => return None,
        (Sending | Receiving, HostDies | LinkDies | Killed | TimesOut) => {
            (4, Err(Error::NetworkFailure))
        }
        (AwaitingReceiver, LinkDies) => (6, Err(Error::NetworkFailure)),
        (AwaitingReceiver, HostDies | Killed | TimesOut) => (20, Err(Error::Timeout)),
        (HoldingLock, HostDies | Killed | TimesOut) => (4, Ok(())),
        _ => (10, Ok(())),
    })
}

#[test]
fn every_activity_meets_every_event() {
    use {Doing::*, Event::*};
    let doings = [
        NotStarted,
        Sleeping,
        Computing,
        ComputingOnPeer,
        Reading,
        Sending,
        Receiving,
        AwaitingReceiver,
        HoldingLock,
        AwaitingLock,
        Joining,
        Finished,
    ];
    let events = [Nothing, HostDies, PeerHostDies, LinkDies, Killed, TimesOut];
    let pairs = doings.into_iter().flat_map(|doing| events.map(|event| (doing, event)));
    // A send whose receiver died before coming is a deadlock, which has its own test.
    for (doing, event) in pairs.filter(|&pair| pair != (AwaitingReceiver, PeerHostDies)) {
        let entry = |(date, result): (u32, Result)| format!("{date} {result:?}");
        let (own, exit) = match subject_sees(doing, event) {
            Some(seen) => {
                (vec![entry(seen.clone()), format!("{} dropped", seen.0)], Exit::Finished)
            }
            None => {
                let unwound = (doing != NotStarted).then(|| "4 dropped".to_owned());
                (
                    Vec::from_iter(unwound),
                    if event == Killed { Exit::Killed } else { Exit::HostFailed },
                )
            }
        };
        let expected = (own, Vec::from_iter(peer_sees(doing, event).map(entry)), vec![exit]);
        for (is_green, threads) in [(false, 1), (true, 1), (true, 2)] {
            let case = format!("{doing:?} and {event:?}, green: {is_green}, threads: {threads}");
            assert_eq!(play(doing, event, is_green, threads), expected, "{case}");
        }
    }
}
