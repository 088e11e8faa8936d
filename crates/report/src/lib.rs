//! Traces and reports: what a run's processes did, and who used its hosts and links.
//!
//! ```
//! use gridloom_msg::{Platform, Simulation};
//! use gridloom_report::Recorder;
//!
//! let xml = r#"<platform version="4.1"><host id="alice" speed="1Gf"/></platform>"#;
//! let mut sim = Simulation::new(Platform::from_xml(xml)?)?;
//! # let folder = tempfile::tempdir()?;
//! # let folder = folder.path();
//! let recorder = Recorder::new(sim.platform());
//! sim.subscribe(recorder.trace(folder.join("run.paje"))?.report(folder.join("run.html"), "Trial")?);
//! sim.spawn("worker", "alice", |p| {
//!     p.set_category("physics");
//!     p.execute(2e9).wait()
//! })?;
//! sim.run()?;
//! Recorder::finish(&mut sim)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A study adds its own tables and [`Chart`]s as a [`Section`].
//!
//! **Invariant:** the use booked for an action adds up to what it did, however coarsely a large run
//! is cut in time.

mod chart;
mod digest;
mod document;
mod event;
mod page;
mod recorder;
mod section;
mod trace;
mod tracks;
mod usage;

pub use chart::{Axis, Chart};
pub use page::{Report, Totals};
pub use recorder::Recorder;
pub use section::Section;

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
type OrderedSet<K> = indexmap::IndexSet<K, foldhash::fast::RandomState>;

/// The entry of a table that grows on demand.
#[inline]
fn entry<T: Default>(table: &mut Vec<T>, index: usize) -> &mut T {
    if index >= table.len() {
        table.resize_with(index + 1, T::default);
    }
    &mut table[index]
}
