//! Routes of all four kinds.

use gridloom_text::Diagnostic;

use super::element::Element;
use super::reader::Reader;
use super::schema::Tag;
use crate::{Direction, RouteSpec, ZoneId};

const DIRECTIONS: [(&str, Option<Direction>); 3] =
    [("UP", Some(Direction::Up)), ("DOWN", Some(Direction::Down)), ("NONE", None)];

/// What a version 2 route does to an earlier one between the same hosts.
#[derive(Clone, Copy, PartialEq)]
enum Action {
    Override,
    Prepend,
    Append,
}

impl Reader {
    pub(super) fn route(&mut self, element: Element<'_>, zone: ZoneId) -> Result<(), Diagnostic> {
        self.check(element);
        let mut spec = RouteSpec::new(element.required("src")?, element.required("dst")?);
        let needs_gateways = !matches!(element.name(), "route" | "bypassRoute");
        if needs_gateways || element.get("gw_src").or(element.get("gw_dst")).is_some() {
            spec = spec.gateways(element.required("gw_src")?, element.required("gw_dst")?);
        }
        let symmetrical = self.choice(element, "symmetrical", &[("YES", true), ("NO", false)]);
        spec.symmetrical = symmetrical.unwrap_or(element.version >= 3);

        let mut is_sound = true;
        for link in element.children_tagged(Tag::LinkUse) {
            self.check(link);
            let direction = self.choice(link, "direction", &DIRECTIONS).flatten();
            // Tried here, so that each wrong link is reported on its own line.
            let name = link
                .required("id")
                .and_then(|name| self.builder.link_use(name, direction).map(|_| name));
            match self.report(link, name) {
                Some(name) => spec.links.push((name.into(), direction)),
                None => is_sound = false,
            }
            if self.problems.is_full() {
                return Ok(());
            }
        }
        if !is_sound {
            let ends = [&spec.from, &spec.to];
            return ends.iter().try_for_each(|end| {
                self.builder.data.find_node(end, "host, router or zone").map(drop)
            });
        }
        if element.tag == Tag::Bypass {
            return self.builder.bypass(zone, spec);
        }
        let actions = [
            ("OVERRIDE", Action::Override),
            ("PREPEND", Action::Prepend),
            ("POSTPEND", Action::Append),
        ];
        if let Some(action) = self
            .choice(element, "action", &actions)
            .or((element.version < 3).then_some(Action::Override))
        {
            self.absorb_earlier_route(zone, &mut spec, action);
        }
        // Files with no zones write "no cost from a host to itself" as an empty route.
        if element.version < 3 && spec.links.is_empty() && spec.from == spec.to {
            return Ok(());
        }
        self.builder.route(zone, spec)
    }

    fn absorb_earlier_route(&mut self, zone: ZoneId, spec: &mut RouteSpec, action: Action) {
        let data = &mut self.builder.data;
        let ends = data.names.node(&spec.from).zip(data.names.node(&spec.to));
        let Some(earlier) =
            ends.and_then(|ends| data.zones[zone.index()].routes.swap_remove(&ends))
        else {
            return;
        };
        let names = earlier.links.iter().map(|&link| (data.link_name(link).into_owned(), None));
        match action {
            Action::Override => {}
            Action::Prepend => spec.links.extend(names),
            Action::Append => drop(spec.links.splice(..0, names)),
        }
    }
}
