//! Making platforms: synthesis from a recipe, import of real topologies, and [fitting](fit) to
//! measurements.
//!
//! A [`Recipe`] makes a graph, promotes its vertices to hosts and clusters, gives its edges their
//! bandwidth and latency, and may select a subset. The result is a connected [`Network`]. The same
//! recipe and seed give the same network on every machine.
//!
//! ```
//! use gridloom_synth::{Recipe, Selection};
//!
//! let recipe = Recipe::parse(
//!     r#"version = 1
//!        graph = { model = "star", vertices = 21 }
//!        vertex = [{ when = { leaf = true }, kind = "host", speed = { law = "uniform", min = "1Gf", max = "3Gf" } }]
//!        edge = [{ bandwidth = "1Gbps", latency = "1ms" }]"#,
//!     "recipe",
//! )?;
//! let network = recipe.generate(7)?;
//! assert_eq!(network.to_platform()?.hosts().len(), 20);
//!
//! let selection = Selection::new()
//!     .hosts(4..=4)
//!     .filter(|chosen| chosen.iter().any(|node| node.speed() > Some(2e9)));
//! assert_eq!(network.select(&selection, 7)?.statistics().hosts, 4);
//! # Ok::<(), gridloom_synth::Diagnostic>(())
//! ```
//!
//! **Invariant:** `synth` describes platforms and never runs one.
#![forbid(unsafe_code)]

mod choice;
mod export;
pub mod fit;
mod graph;

mod layout;
pub mod limits;
mod network;
mod picture;
mod promote;
mod random;
mod recipe;
mod select;
mod sheet;
mod statistics;

pub use gridloom_text::Diagnostic;
pub use network::{Cable, Network, Node};
pub use recipe::Recipe;
pub use select::Selection;
pub use statistics::{Moments, Statistics};

type Result<T> = std::result::Result<T, Diagnostic>;
