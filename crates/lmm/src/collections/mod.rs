//! Allocation-free containers over `u32` indices, shared with the other Gridloom crates.
//! They are not part of the supported interface.
#![doc(hidden)]

mod forest;
mod prefetch;
mod slab;

pub use forest::{Forest, Node};
pub use prefetch::prefetch;
pub use slab::Slab;

/// The index that names nothing.
pub const NIL: u32 = u32::MAX;
