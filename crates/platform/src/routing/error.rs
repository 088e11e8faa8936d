//! Why there is no route.

use std::fmt;

use gridloom_text::{Diagnostic, quoted};

use crate::ids::Node;
use crate::{HostId, Platform, Routing, ZoneId, limits};

/// Two hosts have no route. It prints the zone at fault and what to declare there.
#[derive(Clone)]
pub struct RouteError {
    pub(super) platform: Platform,
    pub(super) hosts: (HostId, HostId),
    pub(super) gap: Gap,
}

/// The two members of a zone that it cannot join.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gap {
    pub(super) zone: ZoneId,
    pub(super) from: Node,
    pub(super) to: Node,
    pub(super) is_too_long: bool,
}

impl Gap {
    pub(super) fn new(zone: ZoneId, from: Node, to: Node) -> Self {
        Self { zone, from, to, is_too_long: false }
    }

    pub(crate) fn explain(self, platform: &Platform, headline: &str) -> (String, String) {
        let data = platform.data();
        let zone = data.zone(self.zone);
        let [name, from, to] =
            [Node::Zone(self.zone), self.from, self.to].map(|node| quoted(&data.node_name(node)));
        let between_zones = matches!(self.from, Node::Zone(_)) || matches!(self.to, Node::Zone(_));
        let tag = if between_zones { "<zoneRoute>" } else { "<route>" };
        let (cause, help) = match zone.routing {
            _ if self.is_too_long => (
                format!("it would cross more than {} links", limits::ROUTE_LINKS),
                "check the gateways of the zones on the way".into(),
            ),
            Routing::Full if self.zone == ZoneId::WORLD && between_zones => (
                format!("nothing joins {from} and {to}"),
                "put both in one zone, with a <zoneRoute> between them".into(),
            ),
            Routing::Full => (
                format!("zone {name} declares none from {from} to {to}"),
                format!("add that {tag}, or use routing=\"Floyd\" to chain the declared ones"),
            ),
            Routing::Floyd | Routing::Dijkstra => (
                format!("in zone {name}, no chain of routes leads from {from} to {to}"),
                format!("add a {tag} that joins the two parts"),
            ),
            Routing::None => (
                format!("zone {name} has routing=\"None\""),
                "give the zone a routing and routes, or use --cfg network/model:Constant".into(),
            ),
            _ if between_zones => (
                format!("zone {name} has {} routing, which cannot join zones", zone.routing.name()),
                "use Full or Floyd routing there, with <zoneRoute>s".into(),
            ),
            Routing::Vivaldi => (
                format!(
                    "in Vivaldi zone {name}, {from} and {to} need coordinates that differ, or links"
                ),
                "give both a `coordinates` attribute".into(),
            ),
            Routing::Wifi => (
                format!("Wi-Fi zone {name} has no link between {from} and {to}"),
                "declare one <link> with sharing_policy=\"WIFI\" in it".into(),
            ),
            Routing::Cluster => (
                format!("cluster {name} has no link between {from} and {to}"),
                "give the hosts a <host_link>, or the cluster a `loopback_bw`".into(),
            ),
        };
        (format!("{headline}: {cause}"), help)
    }
}

impl From<RouteError> for Diagnostic {
    fn from(RouteError { platform, hosts: (from, to), gap }: RouteError) -> Self {
        let [from, to] = [from, to].map(|host| quoted(&platform.host(host).name()));
        let (message, help) = gap.explain(&platform, &format!("no route from {from} to {to}"));
        Diagnostic::error(message).help(help)
    }
}

impl fmt::Display for RouteError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Diagnostic::from(self.clone()).fmt(out)
    }
}

impl fmt::Debug for RouteError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for RouteError {}
