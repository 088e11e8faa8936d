//! The bare graph that a recipe starts from: generated or imported, simple and connected.

mod brite;
mod generate;
mod graphml;
mod import;

pub(crate) use generate::{Model, Pairing, TransitStub};
pub(crate) use import::import;
use petgraph::unionfind::UnionFind;

use crate::limits;

pub(crate) type Properties = Vec<(String, String)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Vertex {
    /// Only imported vertices have one.
    pub(crate) name: Option<String>,
    pub(crate) position: [f64; 2],
    pub(crate) properties: Properties,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Edge {
    pub(crate) ends: [usize; 2],
    pub(crate) bandwidth: Option<f64>,
    pub(crate) latency: Option<f64>,
    pub(crate) properties: Properties,
}

/// What positions mean.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Space {
    #[default]
    Plane,
    /// Longitude and latitude, in degrees.
    Globe,
    /// A plane, but where a vertex lies says nothing of its neighbours.
    Scattered,
}

impl Space {
    /// On the globe, metres along a great circle (the haversine formula).
    pub(crate) fn distance(self, a: [f64; 2], b: [f64; 2]) -> f64 {
        const EARTH_RADIUS: f64 = 6_371_000.0;
        let (x, y) = (a[0] - b[0], a[1] - b[1]);
        if self != Self::Globe {
            return (x * x + y * y).sqrt();
        }
        let haversine = |degrees: f64| (1.0 - libm::cos(degrees.to_radians())) / 2.0;
        let parallels = libm::cos(a[1].to_radians()) * libm::cos(b[1].to_radians());
        let central = (haversine(y) + parallels * haversine(x)).clamp(0.0, 1.0);
        2.0 * EARTH_RADIUS * libm::asin(central.sqrt())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    pub(crate) vertices: Vec<Vertex>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) space: Space,
    /// What was added or filled in, for the user to read.
    pub(crate) notes: Vec<String>,
}

impl Graph {
    fn join(&mut self, a: usize, b: usize) {
        self.edges.push(Edge { ends: [a, b], ..Edge::default() });
    }

    fn length(&self, [a, b]: [usize; 2]) -> f64 {
        self.space.distance(self.vertices[a].position, self.vertices[b].position)
    }

    fn note(&mut self, what: &str, count: usize) {
        if count > 0 {
            self.notes.push(format!("{what}: {count}"));
        }
    }

    /// Joins each component, largest first, to those before it by the shortest possible edge.
    fn connect(&mut self) {
        let count = self.vertices.len();
        let mut sets = UnionFind::<usize>::new(count);
        self.edges.iter().for_each(|edge| _ = sets.union(edge.ends[0], edge.ends[1]));
        let mut components = indexmap::IndexMap::<usize, Vec<usize>>::new();
        (0..count)
            .for_each(|vertex| components.entry(sets.find_mut(vertex)).or_default().push(vertex));
        let mut components: Vec<_> = components.into_values().collect();
        components.sort_by_key(|members| std::cmp::Reverse(members.len()));
        // In a huge graph only the first vertices are tried, which bounds the work.
        let tried = limits::PAIRWISE_VERTICES.pow(2) / count.max(1);
        let mut joined: Vec<usize> = Vec::new();
        for members in &components {
            let pairs =
                members.iter().flat_map(|&b| joined.iter().take(tried).map(move |&a| [a, b]));
            let lengths = pairs.map(|pair| (self.length(pair), pair));
            if let Some((_, [a, b])) = lengths.min_by(|x, y| x.0.total_cmp(&y.0)) {
                self.join(a, b);
            }
            joined.extend(members);
        }
        self.note("edges added to connect the graph", components.len().saturating_sub(1));
    }
}

/// The neighbours of each vertex.
pub(crate) struct Adjacency(Vec<Vec<usize>>);

impl Adjacency {
    pub(crate) fn new(vertices: usize, edges: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut neighbours = vec![Vec::new(); vertices];
        for [a, b] in edges {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        Self(neighbours)
    }

    pub(crate) fn of(&self, vertex: usize) -> &[usize] {
        &self.0[vertex]
    }

    /// The fewest edges from `start` to each vertex.
    pub(crate) fn hops_from(&self, start: usize) -> Vec<u32> {
        let mut hops = vec![u32::MAX; self.0.len()];
        hops[start] = 0;
        let mut queue = std::collections::VecDeque::from([start]);
        while let Some(vertex) = queue.pop_front() {
            for &next in self.of(vertex) {
                if hops[next] == u32::MAX {
                    hops[next] = hops[vertex] + 1;
                    queue.push_back(next);
                }
            }
        }
        hops
    }
}
