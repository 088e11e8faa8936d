//! Declaring routes.

use gridloom_text::{Diagnostic, quoted};

use super::PlatformBuilder;
use crate::data::Leg;
use crate::ids::Node;
use crate::{Direction, LinkId, RouteSpec, Routing, ZoneId};

impl PlatformBuilder {
    /// Declares the route between two direct members of `zone`.
    ///
    /// A route that is also listed the other way round keeps each direction as it is written.
    pub fn route(&mut self, zone: ZoneId, spec: RouteSpec) -> Result<(), Diagnostic> {
        let (members, leg, back) = self.resolve(zone, &spec, false)?;
        let home = self.open(zone)?;
        let takes_it = match home.routing {
            Routing::Full | Routing::Floyd | Routing::Dijkstra => true,
            Routing::Cluster | Routing::Vivaldi => members.0 == members.1,
            Routing::Wifi | Routing::None => false,
        };
        if !takes_it {
            let message = format!(
                "zone {} has {} routing, which takes no such route",
                quoted(&home.name),
                home.routing.name()
            );
            return Err(Diagnostic::error(message)
                .help("use Full, Floyd or Dijkstra routing, or remove the route"));
        }
        let pair = || format!("from {} to {}", quoted(&spec.from), quoted(&spec.to));
        let differs = |earlier: &&Leg| (&earlier.links, earlier.ends) != (&leg.links, leg.ends);
        let overrides = match home.routes.get(&members).filter(differs) {
            Some(earlier) if !earlier.is_implied => {
                return Err(Diagnostic::error(format!("the route {} is declared twice", pair()))
                    .help("keep one of the two"));
            }
            earlier => earlier.is_some(),
        };
        home.routes.insert(members, leg);
        if spec.symmetrical {
            home.routes.entry((members.1, members.0)).or_insert(back);
        }
        if overrides {
            let message = format!("the route {} replaces the way back of an earlier route", pair());
            let help = "mark both routes symmetrical=\"NO\"";
            self.data.warnings.push(Diagnostic::warning(message).help(help));
        }
        Ok(())
    }

    /// Declares a one-way route that is taken instead of the usual one: between two direct members
    /// of `zone`, or between two zones at any depth inside it.
    pub fn bypass(&mut self, zone: ZoneId, spec: RouteSpec) -> Result<(), Diagnostic> {
        let (members, leg, _) = self.resolve(zone, &spec, true)?;
        if self.open(zone)?.bypasses.insert(members, leg).is_some() {
            let message = format!(
                "the bypass from {} to {} is declared twice",
                quoted(&spec.from),
                quoted(&spec.to)
            );
            return Err(Diagnostic::error(message).help("keep one of the two"));
        }
        Ok(())
    }

    /// Returns the two members, the way there and the way back.
    fn resolve(
        &self,
        zone: ZoneId,
        spec: &RouteSpec,
        is_bypass: bool,
    ) -> Result<((Node, Node), Leg, Leg), Diagnostic> {
        let gateways = spec.gateways.as_ref();
        let (from, start) =
            self.end(zone, &spec.from, gateways.map(|pair| pair.0.as_str()), is_bypass)?;
        let (to, finish) =
            self.end(zone, &spec.to, gateways.map(|pair| pair.1.as_str()), is_bypass)?;
        if spec.links.is_empty() {
            let message = format!(
                "the route from {} to {} has no link",
                quoted(&spec.from),
                quoted(&spec.to)
            );
            return Err(Diagnostic::error(message).help("list its links as <link_ctn id=\"…\"/>"));
        }
        let halves = spec.links.iter().map(|(name, direction)| self.link_use(name, *direction));
        let (there, mut back): (Vec<_>, Vec<_>) = halves.collect::<Result<_, _>>()?;
        back.reverse();
        let there = Leg { links: there.into(), ends: (start, finish), is_implied: false };
        Ok(((from, to), there, Leg { links: back.into(), ends: (finish, start), is_implied: true }))
    }

    /// Returns a member, and the host or router through which a route enters it.
    fn end(
        &self,
        zone: ZoneId,
        name: &str,
        gateway: Option<&str>,
        is_bypass: bool,
    ) -> Result<(Node, Node), Diagnostic> {
        let member =
            self.data.find_node(name, if gateway.is_some() { "zone" } else { "host or router" })?;
        let may_be_deep = is_bypass && matches!(member, Node::Zone(_));
        let mut around =
            self.data.surroundings(member).take(if may_be_deep { usize::MAX } else { 1 });
        if !around.any(|outer| outer == zone) {
            let [here, home] =
                [zone, self.data.home(member)].map(|zone| quoted(&self.data.zone(zone).name));
            return Err(Diagnostic::error(format!(
                "{} is not a direct member of zone {here}",
                quoted(name)
            ))
            .help(format!("it is in {home}; join zones with a <zoneRoute> and gateways")));
        }
        let Node::Zone(inner) = member else { return Ok((member, member)) };
        let gateway = gateway.ok_or_else(|| {
            Diagnostic::error(format!("{} is a zone, so the route needs gateways", quoted(name)))
                .help("use a <zoneRoute> with `gw_src` and `gw_dst`")
        })?;
        let entrance = self.data.find_node(gateway, "gateway")?;
        if matches!(entrance, Node::Zone(_))
            || !self.data.surroundings(entrance).any(|outer| outer == inner)
        {
            let message = format!(
                "gateway {} is not a host or router inside {}",
                quoted(gateway),
                quoted(name)
            );
            return Err(
                Diagnostic::error(message).help("check that `gw_src` and `gw_dst` are not swapped")
            );
        }
        Ok((member, entrance))
    }

    /// Returns the link taken on the way there and on the way back.
    pub(crate) fn link_use(
        &self,
        name: &str,
        direction: Option<Direction>,
    ) -> Result<(LinkId, LinkId), Diagnostic> {
        // A cluster's cables have no name of their own, only their halves do.
        let link = match self.data.find_link(name) {
            Err(error) if direction.is_some() => {
                let half = |suffix| self.data.link_named(&format!("{name}{suffix}"));
                let (up, down) = half("_UP").zip(half("_DOWN")).ok_or(error)?;
                return Ok(if direction == Some(Direction::Up) { (up, down) } else { (down, up) });
            }
            found => found?,
        };
        match (self.data.twin(link).filter(|_| self.data.link_name(link) != name), direction) {
            (None, None) => Ok((link, link)),
            (Some(down), Some(Direction::Up)) => Ok((link, down)),
            (Some(down), Some(Direction::Down)) => Ok((down, link)),
            (Some(_), None) => Err(Diagnostic::error(format!(
                "link {} is split-duplex and needs a direction",
                quoted(name)
            ))
            .help("add direction=\"UP\" or direction=\"DOWN\"")),
            (None, Some(_)) => Err(Diagnostic::error(format!(
                "link {} is not split-duplex, so it has no direction",
                quoted(name)
            ))
            .help("remove `direction`, or give the link sharing_policy=\"SPLITDUPLEX\"")),
        }
    }
}
