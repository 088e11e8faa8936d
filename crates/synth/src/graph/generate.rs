//! Graph models. Vertices lie in the unit square.

use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range;

use super::{Graph, Space, Vertex};
use crate::choice::rounded;
use crate::random::Random;
use crate::{Diagnostic, Result, limits};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Model {
    Star(usize),
    Line(usize),
    Ring(usize),
    Clique(usize),
    Pairwise(usize, Pairing),
    BarabasiAlbert { vertices: usize, edges_each: usize },
    TransitStub(TransitStub),
}

/// The chance of an edge between two vertices, given their distance.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pairing {
    Uniform { probability: f64 },
    Exponential { alpha: f64 },
    Waxman { alpha: f64, beta: f64 },
    Locality { alpha: f64, beta: f64, radius: f64 },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct TransitStub {
    pub(crate) transit_domains: usize,
    pub(crate) transit_size: usize,
    pub(crate) stubs_each: usize,
    pub(crate) stub_size: usize,
    pub(crate) transit_probability: f64,
    pub(crate) stub_probability: f64,
}

impl Pairing {
    /// √2 is the longest distance in the square.
    fn probability(self, distance: f64) -> f64 {
        match self {
            Self::Uniform { probability } => probability,
            Self::Exponential { alpha } => alpha * libm::exp(-distance / (SQRT_2 - distance)),
            Self::Waxman { alpha, beta } => alpha * libm::exp(-distance / (beta * SQRT_2)),
            Self::Locality { alpha, radius, .. } if distance < radius => alpha,
            Self::Locality { beta, .. } => beta,
        }
    }
}

impl Model {
    /// `span` is the latency along one side of the square.
    pub(crate) fn generate(self, span: f64, random: &mut Random) -> Result<Graph> {
        let mut graph = Graph::default();
        match self {
            Self::Star(count) => {
                graph.place([0.5, 0.5]);
                graph.place_on_circle(count - 1);
                (1..count).for_each(|leaf| graph.join(0, leaf));
            }
            Self::Line(count) => {
                (0..count).for_each(|at| graph.place([at as f64 / (count.max(2) - 1) as f64, 0.5]));
                (1..count).for_each(|at| graph.join(at - 1, at));
            }
            Self::Ring(count) => {
                graph.place_on_circle(count);
                (0..count).for_each(|at| graph.join(at, (at + 1) % count));
            }
            Self::Clique(count) => {
                check_edges(count * (count - 1) / 2)?;
                graph.place_on_circle(count);
                (0..count).for_each(|b| (0..b).for_each(|a| graph.join(a, b)));
            }
            Self::Pairwise(count, pairing) => {
                (0..count).for_each(|_| graph.place([random.unit(), random.unit()]));
                for b in 0..count {
                    for a in 0..b {
                        if random.chance(pairing.probability(graph.length([a, b]))) {
                            graph.join(a, b);
                        }
                    }
                    check_edges(graph.edges.len())?;
                }
                graph.connect();
                if matches!(pairing, Pairing::Uniform { .. }) {
                    graph.space = Space::Scattered;
                }
            }
            Self::BarabasiAlbert { vertices, edges_each } => {
                check_edges(vertices.saturating_mul(edges_each))?;
                graph.grow_by_preference(vertices, edges_each, random);
            }
            Self::TransitStub(shape) => shape.fill(&mut graph, random)?,
        }
        for index in 0..graph.edges.len() {
            graph.edges[index].latency =
                Some(rounded(span * graph.length(graph.edges[index].ends)));
        }
        Ok(graph)
    }
}

fn check_edges(count: usize) -> Result<()> {
    if count > limits::EDGES {
        return Err(Diagnostic::error(format!("the graph has over {} edges", limits::EDGES))
            .help("ask for fewer vertices, or for a sparser model"));
    }
    Ok(())
}

fn around(centre: [f64; 2], radius: f64, turns: f64) -> [f64; 2] {
    [centre[0] + radius * libm::cos(TAU * turns), centre[1] + radius * libm::sin(TAU * turns)]
}

impl Graph {
    fn place(&mut self, position: [f64; 2]) {
        self.vertices.push(Vertex { position, ..Vertex::default() });
    }

    fn place_on_circle(&mut self, count: usize) {
        (0..count).for_each(|at| self.place(around([0.5, 0.5], 0.5, at as f64 / count as f64)));
    }

    /// Starts from a clique of `edges_each + 1` vertices.
    fn grow_by_preference(&mut self, vertices: usize, edges_each: usize, random: &mut Random) {
        self.space = Space::Scattered;
        let mut last_chosen_by = vec![0; vertices];
        for new in 0..vertices {
            self.place([random.unit(), random.unit()]);
            if new <= edges_each {
                (0..new).for_each(|old| self.join(old, new));
                continue;
            }
            // A random end of a random edge is a vertex drawn in proportion to its degree.
            let before = self.edges.len();
            while self.edges.len() < before + edges_each {
                let old = self.edges[random.below(before)].ends[random.below(2)];
                if std::mem::replace(&mut last_chosen_by[old], new) != new {
                    self.join(old, new);
                }
            }
        }
    }

    /// Adds `size` vertices in a disc, joined by a random tree and by each other pair by chance.
    fn add_domain(
        &mut self,
        tier: &str,
        (size, probability): (usize, f64),
        (centre, radius): ([f64; 2], f64),
        random: &mut Random,
    ) -> Result<Range<usize>> {
        let members = self.vertices.len()..self.vertices.len() + size;
        for new in members.clone() {
            self.place(around(centre, radius * random.unit().sqrt(), random.unit()));
            self.vertices[new].properties.push(("tier".into(), tier.into()));
            let parent = members.start + random.below(new - members.start);
            for old in members.start..new {
                if old == parent || random.chance(probability) {
                    self.join(old, new);
                }
            }
            check_edges(self.edges.len())?;
        }
        Ok(members)
    }
}

impl TransitStub {
    pub(crate) fn vertices(self) -> usize {
        let each = self.stubs_each.saturating_mul(self.stub_size).saturating_add(1);
        each.saturating_mul(self.transit_size).saturating_mul(self.transit_domains)
    }

    fn fill(self, graph: &mut Graph, random: &mut Random) -> Result<()> {
        let member =
            |domain: &Range<usize>, random: &mut Random| domain.start + random.below(domain.len());
        let (orbit, radius) = match self.transit_domains {
            1 => (0.0, 0.5),
            count => (0.27, (0.7 / count as f64).min(0.23)),
        };
        let mut domains = Vec::new();
        for number in 0..self.transit_domains {
            let centre = around([0.5, 0.5], orbit, number as f64 / self.transit_domains as f64);
            let shape = (self.transit_size, self.transit_probability);
            let domain = graph.add_domain("transit", shape, (centre, 0.55 * radius), random)?;
            let parent = random.below(number);
            for (other, members) in domains.iter().enumerate() {
                if other == parent || random.chance(self.transit_probability) {
                    graph.join(member(members, random), member(&domain, random));
                }
            }
            for transit in domain.clone().flat_map(|at| std::iter::repeat_n(at, self.stubs_each)) {
                let centre = around(graph.vertices[transit].position, 0.33 * radius, random.unit());
                let shape = (self.stub_size, self.stub_probability);
                let stub = graph.add_domain("stub", shape, (centre, 0.12 * radius), random)?;
                graph.join(transit, member(&stub, random));
            }
            domains.push(domain);
        }
        check_edges(graph.edges.len())
    }
}
