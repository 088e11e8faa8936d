//! Finding the links between two hosts.

mod error;
mod graph;
mod search;

pub(crate) use self::error::Gap;
pub use self::error::RouteError;
pub(crate) use self::graph::Graph;
use self::search::{Search, Trees};
use crate::ids::Node;
use crate::{HostId, LinkId, Platform};

/// The links from one host to another.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Route {
    links: Vec<LinkId>,
    distance_latency: f64,
    /// A part that a Full zone does not declare. As in SimGrid, it adds nothing to the route.
    pub(crate) gap: Option<Gap>,
}

impl Route {
    /// The links, in order. One may appear twice.
    #[inline]
    pub fn links(&self) -> &[LinkId] {
        &self.links
    }

    /// The latency that Vivaldi coordinates add to that of the links, in seconds.
    #[inline]
    pub fn distance_latency(&self) -> f64 {
        self.distance_latency
    }
}

/// Finds many routes quickly: it keeps shortest-path trees, and reuses the caller's [`Route`].
#[derive(Debug)]
pub struct Router {
    platform: Platform,
    trees: Trees,
}

impl Router {
    /// A router with nothing cached.
    pub fn new(platform: &Platform) -> Self {
        Self { platform: platform.clone(), trees: Trees::default() }
    }

    /// Overwrites `route` with the route from one host to another.
    #[inline]
    pub fn find(&mut self, from: HostId, to: HostId, route: &mut Route) -> Result<(), RouteError> {
        route.links.clear();
        (route.distance_latency, route.gap) = (0.0, None);
        let (data, ends) = (self.platform.data(), (Node::Host(from), Node::Host(to)));
        let gap = match (Search { data, trees: &mut self.trees, route }).between_hosts(from, to) {
            Ok(()) if !route.links.is_empty() || route.distance_latency > 0.0 => return Ok(()),
            Ok(()) => route.gap.unwrap_or(Gap::new(data.home(ends.0), ends.0, ends.1)),
            Err(gap) => gap,
        };
        Err(RouteError { platform: self.platform.clone(), hosts: (from, to), gap })
    }
}
