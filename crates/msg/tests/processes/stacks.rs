//! The stacks of green processes.

use std::hint::black_box;

use gridloom_msg::{Fault, RunError};

use crate::{builder, simulation};

fn dig(depth: usize) -> usize {
    let frame = black_box([depth as u8; 1024]);
    if depth == 0 { 0 } else { black_box(dig(depth - 1)) + usize::from(frame[0]) }
}

#[test]
fn an_overflow_is_caught_and_named_on_any_thread_and_a_larger_stack_cures_it() {
    let mut sim = builder().threads(2).build().unwrap();
    for name in ["first", "second"] {
        sim.spawn(name, "a", |p| p.sleep(dig(1000) as f64).wait()).unwrap();
    }
    sim.process("roomy", "a")
        .stack_size(8 << 20)
        .spawn(|p| p.sleep(dig(1000).min(1) as f64).wait())
        .unwrap();
    for name in ["first", "second"] {
        let error = sim.run().unwrap_err().to_string();
        assert!(
            error.starts_with(&format!(
                "at 0 s, process `{name}` on host `a` overflowed its stack of 256 KiB"
            )),
            "{error}"
        );
    }
    assert_eq!(sim.run().unwrap().end_time(), 1.0);
}

#[test]
fn more_green_processes_than_the_kernel_has_mappings_run_or_are_refused_clearly() {
    let mut sim = simulation();
    for _ in 0..40_000 {
        sim.spawn("sleeper", "a", |p| p.sleep(1.0).wait()).unwrap();
    }
    let release = std::fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let version: Vec<u32> = release.split(['.', '-']).map_while(|part| part.parse().ok()).collect();
    match sim.run() {
        Ok(report) => assert_eq!(report.end_time(), 1.0),
        Err(RunError::Process { fault: Fault::NoStack(_), .. }) => assert!(version < vec![6, 13]),
        Err(other) => panic!("{other}"),
    }
}
