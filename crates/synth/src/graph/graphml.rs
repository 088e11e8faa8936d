//! GraphML, with the attribute names of the Internet Topology Zoo.

use std::collections::HashMap;

use gridloom_platform::limits::ATTRIBUTES;
use gridloom_text::{Location, Source, parse_number, quoted, screen_xml};
use indexmap::IndexMap;
use roxmltree::{Document, Node, ParsingOptions};

use super::import::Draft;
use super::{Edge, Properties, Space, Vertex};
use crate::{Diagnostic, Result};

/// A `<key>`: the name of an attribute, the element that it is for, and its default value.
struct Key<'a> {
    name: &'a str,
    owner: &'a str,
    default: Option<&'a str>,
}

struct Reader<'a> {
    source: &'a Source,
    keys: IndexMap<&'a str, Key<'a>>,
}

pub(super) fn read(source: &Source) -> Result<Draft> {
    let text = screen_xml(source)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&text, options).map_err(|error| {
        let line = error.pos().row as usize;
        Diagnostic::error(format!("malformed XML: {error}"))
            .at(Location::line(source.path(), line))
            .help("check the quotes and the closing tags; if the file was cut short, copy it again")
    })?;
    let root = document.root_element();
    let keys = elements(root, "key").filter_map(|key| {
        let id = key.attribute("id")?;
        let default = elements(key, "default").next().and_then(|default| default.text());
        let (name, owner) =
            (key.attribute("attr.name").unwrap_or(id), key.attribute("for").unwrap_or("all"));
        Some((id, Key { name, owner, default }))
    });
    let reader = Reader { source, keys: keys.collect() };
    if reader.keys.len() > ATTRIBUTES {
        return Err(reader.error(
            root,
            format!("the file has over {ATTRIBUTES} keys"),
            "remove the unused ones",
        ));
    }
    let graphs: Vec<_> =
        root.descendants().filter(|node| node.tag_name().name() == "graph").collect();
    let &[graph] = &graphs[..] else {
        let message = format!("expected GraphML with one <graph>, found {}", graphs.len());
        return Err(reader.error(
            *graphs.last().unwrap_or(&root),
            message,
            "export one flat graph, with no groups",
        ));
    };
    if let Some(edge) = elements(graph, "hyperedge").next() {
        return Err(reader.error(
            edge,
            "a hyperedge is not a link".into(),
            "replace it with a node and edges",
        ));
    }
    reader.draft(graph)
}

fn elements<'a>(parent: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    parent.children().filter(move |child| child.tag_name().name() == tag)
}

fn find<'a>(properties: &'a Properties, name: &str) -> Option<&'a str> {
    properties.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
}

impl Reader<'_> {
    fn error(&self, node: Node<'_, '_>, message: String, help: &str) -> Diagnostic {
        Diagnostic::error(message).at(self.source.locate(node.range())).help(help)
    }

    fn properties(&self, element: Node<'_, '_>) -> Properties {
        let owners = ["all", element.tag_name().name()];
        let defaults = self.keys.values().filter(|key| owners.contains(&key.owner));
        let defaults = defaults.filter_map(|key| Some((key.name, key.default?)));
        let given = elements(element, "data").filter_map(|data| {
            let id = data.attribute("key")?;
            Some((self.keys.get(id).map_or(id, |key| key.name), data.text()?))
        });
        let all: IndexMap<_, _> =
            defaults.chain(given).map(|(key, value)| (key, value.trim())).collect();
        all.into_iter()
            .filter(|(_, value)| !value.is_empty())
            .map(|(key, value)| (key.into(), value.into()))
            .collect()
    }

    fn number(
        &self,
        element: Node<'_, '_>,
        properties: &Properties,
        name: &str,
        [least, most]: [f64; 2],
    ) -> Result<Option<f64>> {
        let parse = |text| {
            parse_number(text).filter(|value| (least..=most).contains(value)).ok_or_else(|| {
                let help = format!("write a number from {least} to {most}, or leave it out");
                self.error(element, format!("{name} cannot be {}", quoted(text)), &help)
            })
        };
        find(properties, name).map(parse).transpose()
    }

    fn draft(&self, graph: Node<'_, '_>) -> Result<Draft> {
        let (mut draft, mut numbers) = (Draft::default(), HashMap::new());
        draft.graph.space = Space::Globe;
        for node in elements(graph, "node") {
            let id = node.attribute("id").filter(|&id| numbers.insert(id, numbers.len()).is_none());
            let id = id.ok_or_else(|| {
                self.error(
                    node,
                    "this node has no id of its own".into(),
                    "give each node a different `id`",
                )
            })?;
            let properties = self.properties(node);
            let longitude = self.number(node, &properties, "Longitude", [-180.0, 360.0])?;
            let place = longitude.zip(self.number(node, &properties, "Latitude", [-90.0, 90.0])?);
            draft.is_located.push(place.is_some());
            let name = Some(find(&properties, "label").unwrap_or(id).into());
            draft.graph.vertices.push(Vertex {
                name,
                position: place.unwrap_or_default().into(),
                properties,
            });
        }
        for edge in elements(graph, "edge") {
            let end = |side| {
                let id = edge.attribute(side).unwrap_or_default();
                numbers.get(id).copied().ok_or_else(|| {
                    self.error(
                        edge,
                        format!("the edge's {side} {} is no node", quoted(id)),
                        "use the `id` of a <node>",
                    )
                })
            };
            let properties = self.properties(edge);
            let raw = self
                .number(edge, &properties, "LinkSpeedRaw", [0.0, 1e18])?
                .filter(|&bits| bits > 0.0);
            let described = ["LinkLabel", "LinkType", "LinkNote"]
                .into_iter()
                .find_map(|key| bits_named(find(&properties, key)?));
            let bandwidth = raw.or(described).map(|bits| bits / 8.0);
            draft.graph.edges.push(Edge {
                ends: [end("source")?, end("target")?],
                bandwidth,
                latency: None,
                properties,
            });
        }
        Ok(draft)
    }
}

/// The bit rate of a label that is one rate and nothing else: `OC-192c`, `STM-16` or `10 Gbps`.
fn bits_named(label: &str) -> Option<f64> {
    const OC1: f64 = 51.84e6;
    let label = label.replace(' ', "");
    let carrier = [("OC", OC1), ("STM", 3.0 * OC1)].into_iter().find_map(|(prefix, bits)| {
        let level = label.strip_prefix(prefix)?.trim_start_matches('-').trim_end_matches('c');
        Some(parse_number(level)? * bits)
    });
    let plain = || {
        let rate = ["bps", "bit/s", "b/s"].into_iter().find_map(|unit| label.strip_suffix(unit))?;
        let scales = [('k', 1e3), ('K', 1e3), ('M', 1e6), ('G', 1e9), ('T', 1e12)];
        scales
            .into_iter()
            .find_map(|(prefix, scale)| Some(parse_number(rate.strip_suffix(prefix)?)? * scale))
    };
    carrier.or_else(plain).filter(|&bits| bits > 0.0)
}
