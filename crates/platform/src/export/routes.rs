//! Routes in XML: one element for both directions wherever that says the same.

use super::markup::Tag;
use super::xml::Writer;
use crate::Direction;
use crate::data::{Leg, ZoneData};
use crate::ids::Node;

impl Writer<'_> {
    /// The zone made around a host or router that stands among zones.
    pub(super) fn wrapper_name(&self, member: Node) -> String {
        let name = self.data.node_name(member);
        if matches!(member, Node::Zone(_)) {
            name.into()
        } else {
            self.unused_name(&format!("{name}_zone"))
        }
    }

    pub(super) fn route_to_itself(&mut self, zone: &ZoneData, member: Node) {
        if let Some(leg) = zone.routes.get(&(member, member)) {
            self.route(["route", "zoneRoute"], (member, member), leg, Some(false), false);
        }
    }

    pub(super) fn routes(&mut self, zone: &ZoneData, is_mixed: bool) {
        for (index, (&(from, to), leg)) in zone.routes.iter().enumerate() {
            let back = zone
                .routes
                .get_full(&(to, from))
                .filter(|(_, _, back)| from != to && self.mirrors(leg, back));
            let is_written = back.is_some_and(|(back_index, _, _)| back_index < index)
                || (is_mixed && from == to && !matches!(from, Node::Zone(_)));
            if !is_written {
                self.route(["route", "zoneRoute"], (from, to), leg, Some(back.is_some()), is_mixed);
            }
        }
        for (&members, leg) in &zone.bypasses {
            self.route(["bypassRoute", "bypassZoneRoute"], members, leg, None, is_mixed);
        }
    }

    fn mirrors(&self, there: &Leg, back: &Leg) -> bool {
        let reversed = there.links.iter().rev().map(|&link| self.data.twin(link).unwrap_or(link));
        back.ends == (there.ends.1, there.ends.0) && reversed.eq(back.links.iter().copied())
    }

    fn route(
        &mut self,
        tags: [&'static str; 2],
        members: (Node, Node),
        leg: &Leg,
        symmetrical: Option<bool>,
        is_mixed: bool,
    ) {
        let name = |node| self.data.node_name(node);
        let tag = match members == leg.ends && !is_mixed {
            true => Tag::new(tags[0]).with("src", name(members.0)).with("dst", name(members.1)),
            false => Tag::new(tags[1])
                .with("src", self.wrapper_name(members.0))
                .with("dst", self.wrapper_name(members.1))
                .with("gw_src", name(leg.ends.0))
                .with("gw_dst", name(leg.ends.1)),
        };
        self.out.open(tag.maybe("symmetrical", (symmetrical == Some(false)).then_some("NO")));
        for &link in &leg.links {
            let direction = self
                .data
                .links
                .get(link.0)
                .half
                .map(|half| if half == Direction::Up { "UP" } else { "DOWN" });
            self.out.leaf(
                Tag::new("link_ctn")
                    .with("id", self.whole_name(link))
                    .maybe("direction", direction),
            );
        }
        self.out.close();
    }
}
