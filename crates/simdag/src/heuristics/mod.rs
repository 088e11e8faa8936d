//! The classic schedulers. Ties go to the task added first and to the host declared first.

mod batch;
mod blind;
mod list;

use gridloom_text::{Diagnostic, one_of, quoted};

pub use self::batch::{MaxMin, MinMin, Sufferage};
pub use self::blind::{Random, RoundRobin};
pub use self::list::{Cpop, Heft, Peft};
use crate::{Scheduler, limits};

/// The names that [`named`] knows.
pub const NAMES: &[&str] =
    &["heft", "peft", "cpop", "min-min", "max-min", "sufferage", "round-robin", "random"];

/// The scheduler that has one of the [`NAMES`]. Only `random` uses the seed.
pub fn named(name: &str, seed: u64) -> Result<Box<dyn Scheduler>, Diagnostic> {
    Ok(match name {
        "heft" => Box::new(Heft),
        "peft" => Box::new(Peft),
        "cpop" => Box::new(Cpop),
        "min-min" => Box::new(MinMin),
        "max-min" => Box::new(MaxMin),
        "sufferage" => Box::new(Sufferage),
        "round-robin" => Box::new(RoundRobin),
        "random" => Box::new(Random::new(seed)),
        _ => {
            let error = Diagnostic::error(format!("unknown scheduler {}", quoted(name)));
            return Err(error.help(one_of(name, NAMES)));
        }
    })
}

fn check_table(tasks: usize, hosts: usize) -> Result<(), Diagnostic> {
    let limit = limits::TABLE_CELLS;
    if tasks.saturating_mul(hosts) > limit {
        return Err(Diagnostic::error(format!(
            "this scheduler needs a table of {tasks} tasks by {hosts} hosts, over {limit} cells"
        ))
        .help("use fewer hosts, or `heft`, which needs no table"));
    }
    Ok(())
}
