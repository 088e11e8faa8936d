//! Scenario files: a network, its settings, its failures and its traffic.

mod generate;
mod sources;

use std::path::{Path, PathBuf};

use gridloom_platform::units::Quantity;
use gridloom_platform::{HostId, Platform};
use gridloom_scenario::{Bounds, Document, Files, Table};
use gridloom_text::{Diagnostic, Diagnostics, Location, read_to_string};

use crate::network::find_cable;
use crate::routing::Delays;
use crate::settings::{Queue, Settings, Tcp, check_properties};
use crate::time::{NEVER, Tick, seconds, ticks};
use crate::traffic::Source;
use crate::{OrderedMap, Study};

const VERSION: u32 = 1;
const DATE: Bounds = Bounds(Some(Quantity::Time), 0.0, 1e8);
const SPAN: Bounds = Bounds(Some(Quantity::Time), 1e-6, 1e8);

type Result<T> = std::result::Result<T, Diagnostic>;

/// A network and the traffic on it.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(crate) platform: Platform,
    /// Those that have traffic. Sources name them by their places here.
    pub(crate) hosts: Vec<HostId>,
    pub(crate) sources: Vec<Source>,
    pub(crate) duration: Tick,
    pub(crate) tcp: Tcp,
    pub(crate) queue: Queue,
    /// `None` for the platform's own routes.
    pub(crate) protocols: Option<Delays>,
    /// By cable, in order, and apart.
    pub(crate) outages: OrderedMap<u32, Vec<(Tick, Tick)>>,
    path: PathBuf,
}

impl Scenario {
    /// Reads a scenario, and the platform that it names.
    pub fn load(path: impl AsRef<Path>) -> std::result::Result<Self, Diagnostics> {
        Self::read(&gridloom_text::Source::new(path.as_ref(), read_to_string(&path)?), None)
    }

    /// Reads the text of a scenario. Errors name `path`, and relative paths start at its folder.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> std::result::Result<Self, Diagnostics> {
        Self::read(&gridloom_text::Source::new(path.as_ref(), text), None)
    }

    /// Reads the text of a scenario that names no network, and puts it on this one.
    pub fn parse_on(platform: Platform, text: &str) -> std::result::Result<Self, Diagnostics> {
        Self::read(&gridloom_text::Source::new("scenario", text), Some(platform))
    }

    /// Its platform.
    pub fn platform(&self) -> &Platform {
        &self.platform
    }

    /// In seconds.
    pub fn duration(&self) -> f64 {
        seconds(self.duration)
    }

    /// The files that were read, the scenario first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        std::iter::once(self.path.as_path()).chain(self.platform.files())
    }

    /// What is odd in it.
    pub fn warnings(&self) -> Diagnostics {
        let mut warnings = self.platform.warnings().clone();
        if self.platform.profiles().len() > 0 {
            let warning = Diagnostic::warning("a scenario does not play the platform's profiles");
            warnings.push(self.blame(warning.help("give each outage as a [[failure]]")));
        }
        warnings
    }

    /// Starts setting up a run.
    pub fn study(&self) -> Study<'_> {
        Study::new(self)
    }

    pub(crate) fn blame(&self, problem: Diagnostic) -> Diagnostic {
        if problem.location().is_some() { problem } else { problem.at(Location::file(&self.path)) }
    }

    fn read(
        source: &gridloom_text::Source,
        given: Option<Platform>,
    ) -> std::result::Result<Self, Diagnostics> {
        let document = Document::parse(source, VERSION)?;
        let top = document.top();
        let keys = [
            "platform",
            "generate",
            "version",
            "duration",
            "seed",
            "routing",
            "convergence",
            "tcp",
            "queue",
            "flow",
            "constant",
            "web",
            "failure",
        ];
        top.allow(&keys[if given.is_some() { 2 } else { 0 }..])?;
        let duration = ticks(top.require("duration", "\"60s\"")?.amount(SPAN)?);
        let seed = top.count_or("seed", 0..=u32::MAX, 0)?.into();
        let (tcp, queue, protocols) =
            (settings(&top.section("tcp")?)?, settings(&top.section("queue")?)?, protocols(&top)?);
        let platform = match (given, top.get("generate"), top.get("platform")) {
            (Some(platform), ..) => platform,
            (_, Some(entry), Some(_)) => {
                return Err(entry
                    .error("there is a `platform` too")
                    .help("keep one of the two")
                    .into());
            }
            (_, Some(entry), None) => generate::read(&entry.table()?, seed)?,
            _ => Platform::load(
                Files::beside(source.path()).find(&top.require("platform", "\"dumbbell.xml\"")?)?,
            )?,
        };

        check_properties(&platform, queue).map_err(|problem| match problem.location() {
            Some(_) => problem,
            None => problem.at(Location::file(source.path())),
        })?;
        let ((hosts, sources), outages) =
            (sources::read(&top, &platform, seed)?, outages(&top, &platform)?);
        let scenario = Self {
            platform,
            hosts,
            sources,
            duration,
            tcp,
            queue,
            protocols,
            outages,
            path: source.path().into(),
        };
        if scenario.sources.is_empty() {
            let error = Diagnostic::error("there is no traffic")
                .help("add a [[flow]], a [[constant]] or a [[web]]");
            return Err(scenario.blame(error).into());
        }
        Ok(scenario)
    }
}

fn settings<S: Settings + Default>(table: &Table<'_>) -> Result<S> {
    table.allow(S::KEYS)?;
    let mut settings = S::default();
    for (key, entry) in S::KEYS.iter().filter_map(|key| Some((key, table.get(key)?))) {
        let text = match (entry.as_text(), entry.flag()) {
            (Some(text), _) => text.to_owned(),
            (None, Ok(flag)) => flag.to_string(),
            (None, Err(_)) => entry.amount(Bounds(None, 0.0, 1e18))?.to_string(),
        };
        settings.set(key, &text).map_err(|problem| entry.blame(problem))?;
    }
    Ok(settings)
}

fn protocols(top: &Table<'_>) -> Result<Option<Delays>> {
    let routing =
        top.get("routing").map(|entry| entry.choice(&["platform", "protocols"])).transpose()?;
    if routing != Some("protocols") {
        let idle =
            top.get("convergence").map(|entry| entry.error("the platform's routes never change"));
        return idle.map_or(Ok(None), |error| Err(error.help("set routing = \"protocols\"")));
    }
    let (table, usual) = (top.section("convergence")?, Delays::default());
    table.allow(&["detection", "computation", "border"])?;
    let delay = |key, usual| table.amount_or(key, DATE, seconds(usual)).map(ticks);
    Ok(Some(Delays {
        detection: delay("detection", usual.detection)?,
        computation: delay("computation", usual.computation)?,
        border: delay("border", usual.border)?,
    }))
}

fn outages(top: &Table<'_>, platform: &Platform) -> Result<OrderedMap<u32, Vec<(Tick, Tick)>>> {
    let mut outages = OrderedMap::<u32, Vec<(Tick, Tick)>>::default();
    for table in top.sections("failure")? {
        table.allow(&["link", "at", "length"])?;
        let link = table.require("link", "\"backbone\"")?;
        let cable = find_cable(platform, link.text()?).map_err(|problem| link.blame(problem))?;
        let down = ticks(table.require("at", "\"10s\"")?.amount(DATE)?);
        let length = table.get("length").map(|entry| entry.amount(SPAN)).transpose()?;
        outages
            .entry(cable)
            .or_default()
            .push((down, length.map_or(NEVER, |length| down + ticks(length))));
    }
    for spans in outages.values_mut() {
        spans.sort_unstable();
        spans.dedup_by(|later, earlier| {
            let overlaps = later.0 <= earlier.1;
            earlier.1 = if overlaps { earlier.1.max(later.1) } else { earlier.1 };
            overlaps
        });
    }
    Ok(outages)
}
