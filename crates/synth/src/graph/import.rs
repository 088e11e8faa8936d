//! From a topology file to a simple, connected graph with its gaps filled.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::Path;

use gridloom_text::{Location, Source, read_to_string};
use indexmap::{IndexMap, IndexSet};

use super::{Adjacency, Edge, Graph, Space, brite, graphml};
use crate::choice::rounded;
use crate::statistics::median;
use crate::{Diagnostic, Result, limits};

/// Light in glass, in metres a second.
const FIBRE_SPEED: f64 = 2e8;
/// Two sites of one city have the same coordinates, yet some metres of fibre between them.
const SHORTEST_FIBRE: f64 = 10_000.0;

/// A graph as its file has it.
#[derive(Default)]
pub(super) struct Draft {
    pub(super) graph: Graph,
    pub(super) is_located: Vec<bool>,
}

pub(crate) fn import(path: &Path) -> Result<Graph> {
    let source = Source::new(path, read_to_string(path)?);
    let is_xml = source.text().trim_start().starts_with('<');
    let Draft { mut graph, is_located } =
        if is_xml { graphml::read(&source)? } else { brite::read(&source)? };
    let (vertices, edges) = (limits::VERTICES, limits::EDGES);
    if !(1..=vertices).contains(&graph.vertices.len()) || graph.edges.len() > edges {
        return Err(Diagnostic::error(format!(
            "the topology has {} vertices and {} edges",
            graph.vertices.len(),
            graph.edges.len()
        ))
        .at(Location::file(path))
        .help(format!("it needs 1 to {vertices} vertices, and at most {edges} edges")));
    }
    make_names_unique(&mut graph);
    let has_positions = is_located.contains(&true);
    if has_positions {
        fill_positions(&mut graph, is_located);
    } else {
        graph.space = Space::Scattered;
    }
    graph.connect();
    if graph.space == Space::Globe {
        for index in 0..graph.edges.len() {
            let metres = graph.length(graph.edges[index].ends).max(SHORTEST_FIBRE);
            graph.edges[index].latency = Some(rounded(metres / FIBRE_SPEED));
        }
    }
    fill_with_median(&mut graph, "bandwidth", |edge| &mut edge.bandwidth);
    fill_with_median(&mut graph, "latency", |edge| &mut edge.latency);
    simplify(&mut graph);
    Ok(graph)
}

/// Action files cut names at spaces, and `-` is kept for the names that the export derives.
fn make_names_unique(graph: &mut Graph) {
    let (mut taken, mut repeats) = (HashSet::new(), HashMap::<String, usize>::new());
    for name in graph.vertices.iter_mut().filter_map(|vertex| vertex.name.as_mut()) {
        let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let base = Some(words.collect::<Vec<_>>().join("_")).filter(|base| !base.is_empty());
        let base = base.unwrap_or_else(|| "site".into());
        name.clone_from(&base);
        while !taken.insert(name.clone()) {
            let number = repeats.entry(base.clone()).or_insert(1);
            *number += 1;
            *name = format!("{base}_{number}");
        }
    }
}

/// Outwards from the located vertices, puts each other one at the centre of its located neighbours.
fn fill_positions(graph: &mut Graph, mut is_located: Vec<bool>) {
    let pairs = graph.edges.iter().map(|&Edge { ends: [a, b], .. }| [a.min(b), a.max(b)]);
    let adjacency = Adjacency::new(is_located.len(), pairs.collect::<IndexSet<_>>().into_iter());
    let known: Vec<_> = (0..is_located.len()).filter(|&vertex| is_located[vertex]).collect();
    let middle = centre(known.iter().map(|&vertex| graph.vertices[vertex].position));
    graph.note("vertices placed among their neighbours", is_located.len() - known.len());
    let mut queue = VecDeque::from(known);
    while let Some(vertex) = queue.pop_front() {
        for &next in adjacency.of(vertex) {
            if !is_located[next] {
                let located = adjacency.of(next).iter().filter(|&&other| is_located[other]);
                graph.vertices[next].position =
                    centre(located.map(|&other| graph.vertices[other].position));
                is_located[next] = true;
                queue.push_back(next);
            }
        }
    }
    let unreached = graph.vertices.iter_mut().zip(is_located).filter(|(_, is_located)| !is_located);
    unreached.for_each(|(vertex, _)| vertex.position = middle);
}

/// Averages in space, so that the centre of Tokyo and Seattle lies in the Pacific.
fn centre(places: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    let [x, y, z] = places.fold([0.0; 3], |[x, y, z], place| {
        let [(east, ahead), (north, level)] =
            place.map(|degrees| libm::sincos(degrees.to_radians()));
        [x + level * ahead, y + level * east, z + north]
    });
    [libm::atan2(y, x), libm::atan2(z, libm::hypot(x, y))].map(f64::to_degrees)
}

fn fill_with_median(graph: &mut Graph, what: &str, field: fn(&mut Edge) -> &mut Option<f64>) {
    let known: Vec<_> = graph.edges.iter_mut().filter_map(|edge| *field(edge)).collect();
    let gaps = graph.edges.len() - known.len();
    if let Some(median) = median(known) {
        graph.edges.iter_mut().for_each(|edge| _ = field(edge).get_or_insert(median));
        graph.note(&format!("edges given the median {what}"), gaps);
    }
}

/// Parallel edges become one, with their total bandwidth and their least latency.
fn simplify(graph: &mut Graph) {
    let (mut kept, mut loops, mut merged) = (IndexMap::<_, Edge>::new(), 0, 0);
    for edge in std::mem::take(&mut graph.edges) {
        let [a, b] = edge.ends;
        if a == b {
            loops += 1;
        } else if let Some(first) = kept.get_mut(&(a.min(b), a.max(b))) {
            first.bandwidth = first.bandwidth.zip(edge.bandwidth).map(|(x, y)| x + y);
            first.latency = first.latency.zip(edge.latency).map(|(x, y)| x.min(y));
            merged += 1;
        } else {
            kept.insert((a.min(b), a.max(b)), edge);
        }
    }
    graph.edges = kept.into_values().collect();
    graph.note("parallel edges merged", merged);
    graph.note("edges from a vertex to itself dropped", loops);
}
