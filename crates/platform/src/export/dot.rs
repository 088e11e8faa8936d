//! A picture of the platform, for Graphviz.

use std::collections::BTreeSet;

use gridloom_text::escape;

use crate::ids::Node;
use crate::units::Quantity::{Bandwidth, Speed, Time};
use crate::{LinkId, Platform, Routing, ZoneId};

struct Picture<'a> {
    platform: &'a Platform,
    lines: Vec<String>,
    edges: BTreeSet<(String, String)>,
}

pub(super) fn write(platform: &Platform) -> String {
    let mut picture = Picture { platform, lines: Vec::new(), edges: BTreeSet::new() };
    picture.zone(ZoneId::WORLD, 1);
    let edges = picture.edges.iter().map(|(a, b)| format!("  {a} -- {b};"));
    let body: Vec<_> = picture.lines.into_iter().chain(edges).collect();
    format!("graph platform {{\n  node [fontsize=10];\n{}\n}}\n", body.join("\n"))
}

impl Picture<'_> {
    fn zone(&mut self, id: ZoneId, depth: usize) {
        let (data, indent) = (self.platform.data(), "  ".repeat(depth));
        let zone = data.zone(id);
        let mut links: Vec<_> = zone.links.iter().copied().chain(zone.backbone).collect();
        let hub = zone
            .backbone
            .or(zone.radio)
            .map_or_else(|| format!("z{}", id.0), |link| self.link_id(link));
        if matches!(zone.routing, Routing::Cluster | Routing::Vivaldi) && zone.backbone.is_none() {
            self.lines.push(format!("{indent}{hub} [shape=point];"));
        }
        for &member in &zone.members {
            let (name, id) = (data.node_name(member), self.node_id(member));
            let mut access = None;
            match member {
                Node::Zone(inner) => {
                    if let Some(spec) = self.platform.zone(inner).cluster() {
                        let detail = format!(
                            "{} × {}, {}",
                            spec.radical.count(),
                            Speed.display(spec.speeds[0]),
                            spec.topology.name()
                        );
                        self.shape(&indent, &id, "box3d", &name, &detail);
                    } else {
                        self.lines.push(format!("{indent}subgraph cluster_{} {{", inner.0));
                        self.lines.push(format!("{indent}  label=\"{}\";", escape::dot(&name)));
                        self.zone(inner, depth + 1);
                        self.lines.push(format!("{indent}}}"));
                    }
                    continue;
                }
                Node::Host(host) => {
                    let host = self.platform.host(host);
                    self.shape(&indent, &id, "box", &name, &Speed.display(host.speed()));
                    access = host.data.access;
                    links.extend(
                        access.filter(|_| host.data.is_peer).into_iter().flat_map(<[_; 2]>::from),
                    );
                }
                Node::Router(_) => self.shape(&indent, &id, "ellipse", &name, "router"),
            }
            match access {
                Some((up, down)) => [up, down]
                    .into_iter()
                    .for_each(|link| self.path([id.clone(), self.link_id(link), hub.clone()])),
                None if zone.radio.is_some()
                    || matches!(zone.routing, Routing::Cluster | Routing::Vivaldi) =>
                {
                    self.path([id, hub.clone()])
                }
                None => {}
            }
        }
        for link in links.into_iter().map(|link| self.platform.link(link)) {
            let detail = format!(
                "{}, {}",
                Bandwidth.display(link.bandwidth()),
                Time.display(link.latency())
            );
            let name = link.name();
            let name = name.strip_suffix("_UP").filter(|_| link.twin().is_some()).unwrap_or(&name);
            self.shape(&indent, &self.link_id(link.id()), "diamond", name, &detail);
        }
        for leg in zone.routes.values().chain(zone.bypasses.values()) {
            let links = leg.links.iter().map(|&link| self.link_id(link));
            let stops: Vec<_> = [self.node_id(leg.ends.0)]
                .into_iter()
                .chain(links)
                .chain([self.node_id(leg.ends.1)])
                .collect();
            self.path(stops);
        }
    }

    fn shape(&mut self, indent: &str, id: &str, shape: &str, name: &str, detail: &str) {
        self.lines.push(format!(
            "{indent}{id} [shape={shape}, label=\"{}\\n{detail}\"];",
            escape::dot(name)
        ));
    }

    fn path(&mut self, stops: impl AsRef<[String]>) {
        for pair in stops.as_ref().windows(2).filter(|pair| pair[0] != pair[1]) {
            self.edges.insert((
                pair[0].clone().min(pair[1].clone()),
                pair[0].clone().max(pair[1].clone()),
            ));
        }
    }

    fn node_id(&self, node: Node) -> String {
        let home = self.platform.data().home(node);
        match node {
            Node::Zone(zone) => format!("z{}", zone.0),
            _ if self.platform.zone(home).cluster().is_some() => format!("z{}", home.0),
            Node::Host(host) => format!("h{}", host.0),
            Node::Router(router) => format!("r{router}"),
        }
    }

    fn link_id(&self, id: LinkId) -> String {
        let link = self.platform.link(id);
        match self.platform.zone(link.zone()).cluster() {
            Some(_) => format!("z{}", link.zone().0),
            None => format!("l{}", link.twin().map_or(id, |twin| twin.min(id)).0),
        }
    }
}
