//! The largest platforms that load. Past one of these, loading fails at once with a clear error.

/// Hosts in one platform.
pub const HOSTS: u64 = 50_000_000;
/// Links in one platform, those of clusters included.
pub const LINKS: u64 = 250_000_000;
/// Hosts made by `<cabinet>`, or given a profile by their cluster; each of those is stored.
pub const EXPANDED_HOSTS: u64 = 1_000_000;
/// The prefix and suffix of a `<cabinet>` together, which each of its names repeats.
pub const CABINET_AFFIX_BYTES: usize = 255;
/// Zones inside one another.
pub const ZONE_DEPTH: usize = 200;
/// Dimensions of a torus, and levels of a fat tree.
pub const DIMENSIONS: usize = 32;
/// Links in one route.
pub const ROUTE_LINKS: usize = 1_000_000;
/// `<include>`s inside one another.
pub const INCLUDE_DEPTH: usize = 16;
/// `<include>`s in one platform.
pub const INCLUDES: usize = 10_000;
/// Bytes that the entities of one XML file may expand to.
pub const ENTITY_BYTES: usize = gridloom_text::MAX_XML_ENTITY_BYTES;
/// Entities that one XML file declares, and attributes of one element.
pub const ATTRIBUTES: usize = gridloom_text::MAX_XML_ATTRIBUTES;
/// The shortest period of a repeating profile, in seconds.
pub const SHORTEST_PERIOD: f64 = 1e-6;
