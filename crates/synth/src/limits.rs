//! The largest inputs and results. Past one of these, the work stops at once with a clear error.

/// Vertices of a graph.
pub const VERTICES: usize = 1_000_000;
/// Vertices of a model that draws every pair.
pub const PAIRWISE_VERTICES: usize = 20_000;
/// Edges of a graph.
pub const EDGES: usize = 2_000_000;
/// Hosts of one cluster.
pub const CLUSTER_HOSTS: usize = 1_000_000;
/// Points of all the profiles drawn for one platform.
pub const PROFILE_POINTS: usize = 10_000_000;
/// Cells of a measurement file.
pub const CELLS: usize = 20_000_000;
/// Segments of a piece-wise linear model.
pub const SEGMENTS: usize = 32;
