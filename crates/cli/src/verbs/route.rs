//! `gridloom route`.

use std::path::PathBuf;

use clap::Args;
use gridloom_platform::units::Quantity::{Bandwidth, Size, Time};
use gridloom_platform::{HostId, Route};
use gridloom_surf::network::Estimate;
use gridloom_surf::{Engine, StartError};
use gridloom_text::Diagnostic;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::options::Settings;
use crate::output::{self, counted};

/// List the links between two hosts, and explain how long a lone transfer takes
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A SimGrid platform file
    platform: PathBuf,
    /// The sending host
    #[arg(value_name = "SRC")]
    from: String,
    /// The receiving host
    #[arg(value_name = "DST")]
    to: String,
    /// The size of the transfer: bytes, or with a unit such as 100MB
    #[arg(long, value_name = "SIZE", default_value = "1MB", value_parser = crate::options::bytes, allow_hyphen_values = true)]
    size: f64,
    #[command(flatten)]
    settings: Settings,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Links are taken as they are at date 0.

Examples:
  gridloom route platforms/two-hosts.xml alice bob
  gridloom route platforms/grid.xml north-1 south-1 --size 1GiB \\
      --cfg network/crosstraffic:no";

struct Findings {
    engine: Engine,
    route: Route,
    /// `None` under a model that has no such terms.
    terms: Option<Estimate>,
    duration: f64,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let platform = self.settings.load_hosts(&self.platform)?;
        let (from, to) = (platform.find_host(&self.from)?, platform.find_host(&self.to)?);
        let new_engine = || Engine::new(&platform, &self.settings.config()?);
        let mut engine = new_engine()?;
        let terms = engine.estimate_transfer(from, to, self.size).ok();
        let duration = match &terms {
            Some(terms) => terms.duration,
            None => self.simulate(new_engine()?, from, to)?,
        };
        let findings = Findings {
            engine,
            route: platform.route(from, to).unwrap_or_default(),
            terms,
            duration,
        };
        Ok(output::result(if self.json {
            self.as_json(&findings).to_string()
        } else {
            self.in_words(&findings)
        })?)
    }

    fn simulate(&self, mut engine: Engine, from: HostId, to: HostId) -> Result<f64, Failure> {
        engine.transfer(from, to, self.size, None, 0).map_err(|error| match error {
            StartError::LinkOff => Failure::from(
                Diagnostic::error("a link of the route, or of the way back, is off at date 0")
                    .help("check the links' state profiles"),
            ),
            other => gridloom_msg::Error::from(other).into(),
        })?;
        while engine.advance() {
            if let Some(gridloom_surf::Event::Ended { outcome, .. }) = engine.next_event() {
                if outcome != gridloom_surf::Outcome::Finished {
                    let error = Diagnostic::error(format!(
                        "the transfer fails after {}",
                        Time.display(engine.now().seconds())
                    ));
                    return Err(error.help("check the links' losses and profiles").into());
                }
                return Ok(engine.now().seconds());
            }
        }
        Ok(f64::INFINITY)
    }

    fn as_json(&self, Findings { engine, route, terms, duration }: &Findings) -> Value {
        let name = |link| engine.platform().link(link).name();
        let links = route.links().iter().map(|&id| {
            let link = engine.links().get(id);
            json!({"name": name(id), "bandwidth": link.bandwidth, "latency": link.latency, "sharing": link.sharing.name()})
        });
        let bottleneck = terms.as_ref().and_then(|terms| terms.bottleneck).map(|limit| {
            json!({
                "link": name(limit.link),
                "bandwidth": limit.bandwidth,
                "crossings": limit.crossings,
                "cross_traffic": limit.cross_traffic,
                "rate": limit.rate(),
            })
        });
        json!({
            "src": self.from,
            "dst": self.to,
            "size": self.size,
            "links": links.collect::<Vec<_>>(),
            "latency": terms.as_ref().map(|terms| terms.latency),
            "latency_factor": terms.as_ref().map(|terms| terms.latency_factor),
            "bandwidth_factor": terms.as_ref().map(|terms| terms.bandwidth_factor),
            "bottleneck": bottleneck,
            "window_bound": terms.as_ref().and_then(|terms| terms.window_bound),
            "time": duration,
        })
    }

    fn in_words(&self, Findings { engine, route, terms, duration }: &Findings) -> String {
        let describe = |&id| {
            let link = engine.links().get(id);
            let (bandwidth, latency) =
                (Bandwidth.display(link.bandwidth), Time.display(link.latency));
            (
                format!("  {}", engine.platform().link(id).name()),
                format!("{bandwidth:>12}  {latency:>10}  {}", link.sharing.name()),
            )
        };
        let mut links: Vec<_> = route.links().iter().map(describe).collect();
        if route.distance_latency() > 0.0 {
            links.push((
                "  (coordinates)".into(),
                format!("{:>24}", Time.display(route.distance_latency())),
            ));
        }
        let explanation = match terms {
            Some(terms) => output::table(&self.explain(engine, terms)),
            None => "  This model has no formula to show, so the transfer was simulated.".into(),
        };
        let heading =
            format!("{} -> {}: {}", self.from, self.to, counted(route.links().len(), "link"));
        let total = if duration.is_finite() {
            format!("takes {duration:.9} s")
        } else {
            "never ends".into()
        };
        format!(
            "{heading}\n{}\n\nA lone transfer of {} {total}:\n{explanation}",
            output::table(&links),
            Size.display(self.size)
        )
    }

    fn explain(&self, engine: &Engine, terms: &Estimate) -> Vec<(&'static str, String)> {
        let rate = |rate| Bandwidth.display(rate);
        let delay = terms.latency_factor * terms.latency;
        let mut rows = vec![(
            "  latency phase",
            format!(
                "{} × {} (latency factor) = {}",
                Time.display(terms.latency),
                terms.latency_factor,
                Time.display(delay)
            ),
        )];
        let Some(limit) = terms.bottleneck else {
            rows.push(("  data phase", "none, since the route has no link".into()));
            return rows;
        };
        let crossings = if limit.crossings > 1.0 {
            format!(", crossed {} times", limit.crossings)
        } else {
            String::new()
        };
        rows.push((
            "  bottleneck",
            format!(
                "{}, {}{crossings}",
                engine.platform().link(limit.link).name(),
                rate(limit.bandwidth)
            ),
        ));
        let load = format!("{:.4}", limit.crossings + limit.cross_traffic);
        let share = format!(
            "{} / {} = {}",
            rate(limit.bandwidth),
            load.trim_end_matches('0').trim_end_matches('.'),
            rate(limit.rate())
        );
        rows.push((
            "  cross-traffic",
            match limit.cross_traffic > 0.0 {
                true => format!(
                    "acknowledgements add {:.0}% on it: {share}",
                    100.0 * limit.cross_traffic
                ),
                false => format!("none on it: {share}"),
            },
        ));
        rows.push((
            "  window bound",
            match terms.window_bound {
                Some(bound) => {
                    let verdict =
                        if bound < limit.rate() { "which is the limit" } else { "not the limit" };
                    format!(
                        "TCP window / (2 × {}) = {}, {verdict}",
                        Time.display(terms.latency),
                        rate(bound)
                    )
                }
                None => "none".into(),
            },
        ));
        let useful = terms.rate * terms.bandwidth_factor;
        rows.push((
            "  useful rate",
            format!(
                "{} × {} (bandwidth factor) = {}",
                rate(terms.rate),
                terms.bandwidth_factor,
                rate(useful)
            ),
        ));
        rows.push((
            "  data phase",
            format!(
                "{} / {} = {}",
                Size.display(self.size),
                rate(useful),
                Time.display(terms.duration - delay)
            ),
        ));
        rows
    }
}
