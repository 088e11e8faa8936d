//! The largest inputs and the longest waits. Past one of these, the work stops with a clear error.

/// Dependencies and transfers in one workflow file.
pub const DEPENDENCIES: usize = 20_000_000;
/// DOT subgraphs inside one another.
pub const SUBGRAPH_DEPTH: usize = 100;

/// Hosts that a scheduler chooses from.
pub const PLANNED_HOSTS: usize = 1_000_000;
/// Tasks times hosts, in the tables of PEFT, min-min, max-min and sufferage.
pub const TABLE_CELLS: usize = 200_000_000;
/// Times that one task is tried again after outages.
pub const RETRIES: usize = 1000;
/// Simulated seconds that a run with nothing else to do waits for a host to come back: 30 days.
pub const OUTAGE_SECONDS: f64 = 30.0 * 86_400.0;
