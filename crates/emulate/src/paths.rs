//! Makes the engine fit for streams, and tells what lies between two hosts.
//!
//! A stream is cut into transfers that follow each other. Under a flow model each would first wait
//! out the latency, so the engine is made to skip that phase, and [`Paths::delay`] is added after
//! each transfer instead, while the next one is already under way.

use std::collections::HashMap;

use gridloom_platform::{HostId, Platform, Route, Router, Sharing};
use gridloom_surf::{Config, Engine, StartError};
use gridloom_text::Diagnostics;

/// Not 0, which would also give every flow the same share of a link.
const NEGLIGIBLE_LATENCY_FACTOR: &str = "1e-9";

pub(crate) type Ends = (HostId, HostId);

pub(crate) struct Paths {
    router: Router,
    routes: HashMap<Ends, Route>,
    /// Under a flow model, an engine with the user's own settings. It only gives estimates.
    untouched: Option<Engine>,
    pub(crate) has_packets: bool,
}

impl Paths {
    /// The platform has a host.
    pub(crate) fn new(platform: &Platform, config: &Config) -> Result<(Self, Engine), Diagnostics> {
        let (mut untouched, host) = (Engine::new(platform, config)?, HostId::from_index(0));
        let has_flows = !matches!(
            untouched.estimate_transfer(host, host, 0.0),
            Err(StartError::Unsupported(_))
        );
        let mut changed = config.clone();
        let engine = if has_flows {
            changed.set("network/latency-factor", NEGLIGIBLE_LATENCY_FACTOR)?;
            Some(Engine::new(platform, &changed)?)
        } else {
            // Only the packet model accepts this.
            Engine::new(platform, changed.set("packet/connections", "reused")?).ok()
        };
        let has_packets = !has_flows && engine.is_some();
        let (engine, untouched) = match engine {
            Some(engine) => (engine, has_flows.then_some(untouched)),
            None => (untouched, None),
        };
        let (router, routes) = (Router::new(platform), HashMap::new());
        Ok((Self { router, routes, untouched, has_packets }, engine))
    }

    pub(crate) fn has_flows(&self) -> bool {
        self.untouched.is_some()
    }

    /// Empty within a host, and where there is none.
    fn route(&mut self, (from, to): Ends) -> &Route {
        self.routes.entry((from, to)).or_insert_with(|| {
            let mut route = Route::default();
            let is_found = from != to && self.router.find(from, to, &mut route).is_ok();
            if is_found { route } else { Route::default() }
        })
    }

    pub(crate) fn is_up(&mut self, engine: &Engine, ends: Ends) -> bool {
        let mut links = self.route(ends).links().iter();
        engine.is_on(ends.0)
            && engine.is_on(ends.1)
            && links.all(|&link| engine.links().get(link).is_on)
    }

    pub(crate) fn latency(&mut self, engine: &Engine, ends: Ends) -> f64 {
        let route = self.route(ends);
        let on_links = route.links().iter().map(|&link| engine.links().get(link).latency);
        on_links.sum::<f64>() + route.distance_latency()
    }

    /// Of the narrowest link; infinite with none.
    pub(crate) fn bandwidth(&mut self, engine: &Engine, ends: Ends) -> f64 {
        let of_link = |&link| {
            let fastest_station = engine.platform().link(link).rates().reduce(f64::max);
            let is_wifi = engine.links().get(link).sharing == Sharing::Wifi;
            fastest_station.filter(|_| is_wifi).unwrap_or(engine.links().get(link).bandwidth)
        };
        self.route(ends).links().iter().map(of_link).fold(f64::INFINITY, f64::min)
    }

    /// What the engine has left out of a transfer of this size.
    pub(crate) fn delay(&mut self, engine: &Engine, ends: Ends, bytes: usize) -> f64 {
        let latency = self.latency(engine, ends);
        let Some(untouched) = &mut self.untouched else { return 0.0 };
        let mut estimate = untouched.estimate_transfer(ends.0, ends.1, bytes as f64);
        if matches!(estimate, Err(StartError::LinkOff)) {
            // That engine stays at date 0, when this link was off.
            for link in engine.platform().declared_links() {
                untouched.set_link_on(link.id(), true);
            }
            estimate = untouched.estimate_transfer(ends.0, ends.1, bytes as f64);
        }
        estimate.map_or(latency, |estimate| estimate.latency_factor * latency)
    }
}
