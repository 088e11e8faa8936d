//! The least that any simulator of processes does for an event: one heap operation and one resume.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::future::poll_fn;
use std::hint::black_box;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

const EVENTS: usize = 2_000_000;

/// Times a bare loop over this many boxed futures with 64 bytes of state each.
pub(super) fn nanoseconds_per_event(processes: usize) -> f64 {
    let process = |_| -> Pin<Box<dyn Future<Output = ()>>> {
        let mut state = [0u64; 8];
        Box::pin(poll_fn(move |_| {
            black_box(&mut state)[0] += 1;
            Poll::Pending
        }))
    };
    let mut futures: Vec<_> = (0..processes.max(1)).map(process).collect();
    let mut generator = rand_mt::Mt::new(1);
    let mut heap: BinaryHeap<_> =
        (0..futures.len()).map(|index| Reverse((u64::from(generator.next_u32()), index))).collect();
    let start = Instant::now();
    for _ in 0..EVENTS {
        let Reverse((date, index)) = &mut *heap.peek_mut().expect("nothing leaves the heap");
        let _ = futures[*index].as_mut().poll(&mut Context::from_waker(Waker::noop()));
        *date += u64::from(generator.next_u32());
    }
    1e9 * start.elapsed().as_secs_f64() / EVENTS as f64
}
