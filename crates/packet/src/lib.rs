//! A packet-level network: queues, TCP and UDP, and routing protocols.
//!
//! It serves in two ways. [`enable`] lets `network/model:packet` carry the transfers of any
//! simulation. A [`Scenario`] describes traffic of its own, and runs in partitions on `pdes`:
//!
//! ```
//! use gridloom_packet::{Scenario, Weighting};
//!
//! let scenario = Scenario::parse(
//!     r#"duration = "10s"
//!        routing = "protocols"
//!        generate = { routers = 20, hosts = 40 }
//!        flow = [{ from = "h0", to = "h1", size = "1MB" }]
//!        web = [{ clients = 30, servers = 5 }]"#,
//!     "scenario",
//! )?;
//! let alone = scenario.study().build()?.run(1)?;
//! let split = scenario.study().partitions(4, Weighting::Place).build()?.run(2)?;
//! assert_eq!(alone.flows[0].bytes, 1_000_000);
//! assert_eq!(alone.digest, split.digest);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It follows MaSSF (Liu, Xia and Chien, *Validating and Scaling the MicroGrid*, 2004).
//!
//! **Invariants:** packets carry sizes, never data; and no node's state depends on the partitions.
#![forbid(unsafe_code)]

mod network;
mod partition;
mod pcap;
mod port;
mod random;
mod records;
mod results;
mod routing;
mod scenario;
mod settings;
mod study;
mod tcp;
mod time;
mod traffic;
mod transfers;

pub use partition::Weighting;
pub use records::Profile;
pub use results::{Drops, FlowResult, Partitioning, Results, WebResult};
pub use scenario::Scenario;
pub use study::Study;
pub use traffic::{Event, Node, Traffic};
pub use transfers::enable;

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::FixedState>;

/// No node, port or place.
const NONE: u32 = u32::MAX;
