//! Promoters: ordered rules, of which the first that accepts a vertex or an edge gives it its values.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use gridloom_platform::Sharing;

use crate::choice::{Availability, Choice};
use crate::graph::{Graph, Properties};
use crate::network::{Form, Machine, ROUTER};
use crate::random::{Random, Stage};
use crate::{Cable, Diagnostic, Node, Result};

#[derive(Clone, Debug)]
pub(crate) enum Filter {
    All(Vec<Filter>),
    Any(Vec<Filter>),
    Not(Box<Filter>),
    /// Of the vertex, or of either end of the edge.
    Degree(RangeInclusive<f64>),
    Probability(f64),
    /// Fewer than this many have been given this label so far.
    FewerThan(String, usize),
    /// Of the vertex; of the edge or of both its ends.
    Property(String, String),
    Touches(String),
    Between(String, String),
}

#[derive(Clone, Debug)]
pub(crate) struct Promoter<T> {
    pub(crate) label: Arc<str>,
    pub(crate) when: Filter,
    pub(crate) properties: Properties,
    pub(crate) gives: T,
}

#[derive(Clone, Debug)]
pub(crate) struct MachineLaws {
    pub(crate) speed: Choice,
    pub(crate) cores: Choice,
    pub(crate) form: FormLaws,
}

#[derive(Clone, Debug)]
pub(crate) enum FormLaws {
    Host { state: Option<Box<Availability>>, availability: Option<Box<Availability>> },
    Cluster { hosts: Choice, bandwidth: Choice, latency: Choice, backbone: Option<Choice> },
}

#[derive(Clone, Debug)]
pub(crate) struct CableLaws {
    pub(crate) bandwidth: Option<Choice>,
    pub(crate) latency: Option<Choice>,
    pub(crate) sharing: Sharing,
    pub(crate) state: Option<Availability>,
}

/// A vertex, which is its own two ends, or an edge.
struct Subject<'a> {
    ends: [usize; 2],
    properties: &'a Properties,
}

pub(crate) struct Promotion<'a> {
    graph: &'a Graph,
    degrees: Vec<usize>,
    nodes: Vec<Node>,
    counts: HashMap<Arc<str>, usize>,
    profile_points: usize,
    random: Random,
}

impl<'a> Promotion<'a> {
    pub(crate) fn run(
        graph: &'a Graph,
        vertex_rules: &[Promoter<Option<MachineLaws>>],
        edge_rules: &[Promoter<CableLaws>],
        seed: u64,
    ) -> Result<(Vec<Node>, Vec<Cable>)> {
        let mut degrees = vec![0; graph.vertices.len()];
        graph.edges.iter().flat_map(|edge| edge.ends).for_each(|end| degrees[end] += 1);
        let random = Random::new(seed, Stage::Vertices);
        let mut promotion = Self {
            graph,
            degrees,
            nodes: Vec::new(),
            counts: HashMap::new(),
            profile_points: 0,
            random,
        };
        promotion.promote_vertices(vertex_rules)?;
        (promotion.counts, promotion.random) = (HashMap::new(), Random::new(seed, Stage::Edges));
        let cables = promotion.promote_edges(edge_rules)?;
        Ok((promotion.nodes, cables))
    }

    fn accepts(&mut self, filter: &Filter, subject: &Subject<'_>) -> bool {
        let labels = || subject.ends.map(|end| &*self.nodes[end].label);
        match filter {
            Filter::All(filters) => filters.iter().all(|filter| self.accepts(filter, subject)),
            Filter::Any(filters) => filters.iter().any(|filter| self.accepts(filter, subject)),
            Filter::Not(filter) => !self.accepts(filter, subject),
            Filter::Degree(range) => {
                subject.ends.iter().any(|&end| range.contains(&(self.degrees[end] as f64)))
            }
            Filter::Probability(probability) => self.random.chance(*probability),
            Filter::FewerThan(label, count) => self.counts.get(&**label).unwrap_or(&0) < count,
            Filter::Property(key, value) => {
                let has = |properties: &Properties| {
                    properties.iter().any(|pair| pair.0 == *key && pair.1 == *value)
                };
                let end_has =
                    |&end: &usize| self.nodes.get(end).is_some_and(|node| has(&node.properties));
                has(subject.properties) || subject.ends.iter().all(end_has)
            }
            Filter::Touches(label) => labels().contains(&&**label),
            Filter::Between(a, b) => labels() == [a, b] || labels() == [b, a],
        }
    }

    /// Subjects take their turns in random order, so that a quota does not favour the first ones.
    fn assign<'r, T>(
        &mut self,
        rules: &'r [Promoter<T>],
        subjects: &[Subject<'_>],
    ) -> Vec<Option<&'r Promoter<T>>> {
        let mut order: Vec<_> = (0..subjects.len()).collect();
        self.random.shuffle(&mut order);
        let mut assigned = vec![None; subjects.len()];
        for index in order {
            assigned[index] = rules.iter().find(|rule| self.accepts(&rule.when, &subjects[index]));
            if let Some(rule) = assigned[index] {
                *self.counts.entry(rule.label.clone()).or_default() += 1;
            }
        }
        assigned
    }

    fn profile(
        &mut self,
        law: Option<&Availability>,
    ) -> Result<Option<gridloom_platform::Profile>> {
        law.map(|law| law.draw(&mut self.random, &mut self.profile_points)).transpose()
    }

    fn machine(&mut self, laws: &MachineLaws) -> Result<Machine> {
        let random = &mut self.random;
        let (speed, cores) = (laws.speed.draw(random), laws.cores.draw_count(random));
        let form = match &laws.form {
            FormLaws::Host { state, availability } => Form::Host {
                state: self.profile(state.as_deref())?,
                availability: self.profile(availability.as_deref())?,
            },
            FormLaws::Cluster { hosts, bandwidth, latency, backbone } => Form::Cluster {
                hosts: hosts.draw_count(random),
                bandwidth: bandwidth.draw(random),
                latency: latency.draw(random),
                backbone: backbone.as_ref().map(|law| law.draw(random)),
            },
        };
        Ok(Machine { speed, cores, form })
    }

    fn promote_vertices(&mut self, rules: &[Promoter<Option<MachineLaws>>]) -> Result<()> {
        let vertices = &self.graph.vertices;
        let subjects = vertices
            .iter()
            .enumerate()
            .map(|(at, vertex)| Subject { ends: [at; 2], properties: &vertex.properties });
        let assigned = self.assign(rules, &subjects.collect::<Vec<_>>());
        let router: Arc<str> = ROUTER.into();
        for (number, (vertex, rule)) in vertices.iter().zip(assigned).enumerate() {
            let label = rule.map_or(&router, |rule| &rule.label).clone();
            let mut properties = rule.map(|rule| rule.properties.clone()).unwrap_or_default();
            let is_new = |(key, _): &&(String, String)| {
                rule.is_none_or(|rule| rule.properties.iter().all(|given| given.0 != *key))
            };
            properties.extend(vertex.properties.iter().filter(is_new).cloned());
            let machine = rule
                .and_then(|rule| rule.gives.as_ref())
                .map(|laws| self.machine(laws))
                .transpose()?;
            let name = vertex.name.clone().unwrap_or_else(|| format!("{label}_{number}"));
            self.nodes.push(Node { name, label, position: vertex.position, properties, machine });
        }
        Ok(())
    }

    fn promote_edges(&mut self, rules: &[Promoter<CableLaws>]) -> Result<Vec<Cable>> {
        let edges = &self.graph.edges;
        let subjects =
            edges.iter().map(|edge| Subject { ends: edge.ends, properties: &edge.properties });
        let assigned = self.assign(rules, &subjects.collect::<Vec<_>>());
        let plain =
            CableLaws { bandwidth: None, latency: None, sharing: Sharing::Shared, state: None };
        let cables = edges.iter().zip(assigned).map(|(edge, rule)| {
            let laws = rule.map_or(&plain, |rule| &rule.gives);
            let mut value = |law: &Option<Choice>, own: Option<f64>, what: &str| {
                law.as_ref().map(|law| law.draw(&mut self.random)).or(own).ok_or_else(|| {
                    let [a, b] = edge.ends.map(|end| &self.nodes[end].name);
                    Diagnostic::error(format!("the edge between `{a}` and `{b}` has no {what}"))
                        .help(format!(
                            "give each [[edge]] a `{what}`, and end with one that has no `when`"
                        ))
                })
            };
            Ok(Cable {
                ends: edge.ends,
                bandwidth: value(&laws.bandwidth, edge.bandwidth, "bandwidth")?,
                latency: value(&laws.latency, edge.latency, "latency")?,
                sharing: laws.sharing,
                properties: rule.map(|rule| rule.properties.clone()).unwrap_or_default(),
                state: self.profile(laws.state.as_ref())?,
            })
        });
        cables.collect()
    }
}
