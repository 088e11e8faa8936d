//! Memory: none is asked for in steady state, and none is kept after a process dies.
#![expect(unsafe_code, reason = "counting allocations takes a global allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use gridloom_msg::{HostId, Platform, Simulation};

thread_local! {
    /// This thread's calls to allocate, and the bytes that it holds.
    static LEDGER: Cell<(u64, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

// SAFETY: both methods pass their arguments on to `System`, and the ledger never allocates.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LEDGER.set((LEDGER.get().0 + 1, LEDGER.get().1 + layout.size() as isize));
        // SAFETY: the caller's contract is `System`'s.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LEDGER.set((LEDGER.get().0, LEDGER.get().1 - layout.size() as isize));
        // SAFETY: `pointer` came from `System`, through `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn cluster() -> Simulation {
    let xml = r#"<platform version="4.1"><cluster id="c" prefix="n" suffix="" radical="0-7" speed="1Gf"
        bw="100MBps" lat="50us" bb_bw="150MBps"/></platform>"#;
    Simulation::new(Platform::from_xml(xml).unwrap()).unwrap()
}

#[test]
fn contended_transfers_computations_and_timeouts_allocate_nothing() {
    let mut sim = cluster();
    let mailbox = sim.mailbox::<u64>("box");
    for number in 0..16 {
        let host = HostId::from_index(number % 8);
        sim.spawn("green", host, move |p| {
            loop {
                let _ = p.send(mailbox, 7, 1e6 * p.random().uniform()).timeout(0.1).wait();
            }
        })
        .unwrap();
        sim.spawn_async("async", host, async move |p| {
            loop {
                let (work, message) = (p.execute(1e7 * p.random().uniform()), p.recv(mailbox));
                let _ = (message.await, work.await, p.sleep(0.001).await);
            }
        })
        .unwrap();
    }
    let warm = sim.run_until(60.0).unwrap();
    let before = LEDGER.get().0;
    let turns = sim.run_until(80.0).unwrap().turns() - warm.turns();
    // A table may still grow to a new record size; nothing is allocated for each event.
    assert!(
        turns > 10_000 && LEDGER.get().0 - before < 5,
        "{} allocations in {turns} turns",
        LEDGER.get().0 - before
    );
}

#[test]
fn cycles_of_spawn_wait_on_ten_receives_and_kill_keep_nothing() {
    let mut sim = cluster();
    let mailboxes = sim.mailboxes::<()>(10, |number| number.to_string());
    sim.spawn("parent", "n0", move |p| {
        let listen = move |p: gridloom_msg::Process| {
            Vec::from_iter((0..10).map(|number| p.recv(mailboxes.get(number)).timeout(9.0)))
        };
        loop {
            let green =
                p.spawn("green", "n1", move |p| p.wait_any(&listen(p)).wait().map(drop)).wait()?;
            let other = p
                .spawn_async("async", "n1", async move |p| p.wait_any(&listen(p)).await.map(drop))
                .wait()?;
            p.sleep(1.0).wait()?;
            [green, other].into_iter().for_each(|child| p.kill(child));
        }
    })
    .unwrap();
    sim.run_until(100.5).unwrap();
    let held = LEDGER.get().1;
    sim.run_until(3000.5).unwrap();
    assert_eq!(LEDGER.get().1, held);
}
