//! What exists: hosts, links, disks, the zones that hold them and the routes between them.
//!
//! A [`Platform`] comes from a SimGrid XML file of any version, or from a [`PlatformBuilder`] that
//! can say all that the files can. It never changes afterwards, and clones share it.
//!
//! ```
//! use gridloom_platform::Platform;
//!
//! let platform = Platform::from_xml(
//!     r#"<platform version="4.1">
//!          <cluster id="c" prefix="node" suffix="" radical="1-1000000" speed="1Gf"
//!                   bw="125MBps" lat="50us"/>
//!        </platform>"#,
//! )?;
//! let (from, to) = (platform.find_host("node1")?, platform.find_host("node77")?);
//! let route = platform.route(from, to)?;
//! let names: Vec<_> = route.links().iter().map(|&link| platform.link(link).name()).collect();
//! assert_eq!(names, ["c_link_1_UP", "c_link_77_DOWN"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A cluster costs the same whatever its size: its names, links and routes are computed on demand.
//! Quantities are `f64` in seconds, bytes and flops.
//!
//! **Invariant:** `platform` runs nothing. The state of a resource at a date belongs to `surf`.
#![forbid(unsafe_code)]

mod builder;
mod cluster;
mod data;
mod deployment;
mod export;
mod ids;
pub mod limits;
mod lint;
mod names;
mod platform;
pub mod profile;
mod routing;
mod spec;
mod table;
pub mod units;
mod views;
mod xml;

pub use builder::PlatformBuilder;
pub use cluster::{Radical, Topology};
pub use deployment::{Actor, Deployment};
pub use gridloom_text::{Diagnostic, Diagnostics};
pub use ids::{DiskId, HostId, LinkId, ZoneId};
pub use platform::{Platform, Setting};
pub use profile::{Profile, Varying};
pub use routing::{Route, RouteError, Router};
pub use spec::{ClusterSpec, Direction, DiskSpec, HostSpec, LinkSpec, RouteSpec, Routing, Sharing};
pub use views::{DeclaredRoute, Disk, Host, Link, Zone};
pub use xml::Loader;

/// Iterates in insertion order, so that its order may reach a result.
type OrderedMap<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
