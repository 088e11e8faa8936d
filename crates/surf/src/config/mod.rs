//! SimGrid's `--cfg` settings.

mod factor;
mod keys;

use gridloom_platform::Platform;
use gridloom_text::{Diagnostic, Diagnostics, quoted};

pub(crate) use self::factor::Factor;
pub(crate) use self::keys::truth;
use self::keys::{Choices, Model};
use crate::network::{NetworkModel, PacketModel, PacketSettings};

/// Settings of the models, with SimGrid's keys and defaults. They win over a platform's `<config>`.
///
/// ```
/// let mut config = gridloom_surf::Config::new();
/// config.set("network/model", "CM02")?.apply("network/crosstraffic:no")?;
/// assert!(config.set("network/modl", "CM02").is_err());
/// # Ok::<(), gridloom_platform::Diagnostic>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Config {
    settings: Vec<(String, String)>,
    reserved: Vec<&'static str>,
    pub(crate) seed: u64,
    packet_model: Option<PacketModel>,
}

/// So that a chain of settings can be given where a `Config` is wanted.
impl From<&mut Self> for Config {
    fn from(config: &mut Self) -> Self {
        config.clone()
    }
}

impl From<&Self> for Config {
    fn from(config: &Self) -> Self {
        config.clone()
    }
}

impl Config {
    /// No settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets one key. A later value replaces an earlier one.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self, Diagnostic> {
        Choices::default().set(key, value)?;
        self.settings.push((key.into(), value.into()));
        Ok(self)
    }

    /// Applies the text of a `--cfg` option: `key:value` pairs, separated by spaces or commas.
    pub fn apply(&mut self, pairs: &str) -> Result<&mut Self, Diagnostic> {
        for pair in pairs.split([' ', ',']).filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once([':', '=']).ok_or_else(|| {
                Diagnostic::error(format!("setting {} has no value", quoted(pair)))
                    .help("write KEY:VALUE with no blank or comma in it, as in network/model:CM02")
            })?;
            self.set(key, value)?;
        }
        Ok(self)
    }

    /// Seeds the stochastic profiles. Seed 0, the default, draws what SimGrid does.
    pub fn seed(&mut self, seed: u64) -> &mut Self {
        self.seed = seed;
        self
    }

    /// What [`seed`](Self::seed) has set.
    pub fn current_seed(&self) -> u64 {
        self.seed
    }

    /// Says what makes the model that `network/model:packet` names. `gridloom-packet` has one, and
    /// its `enable` calls this.
    #[doc(hidden)]
    pub fn packet_model(&mut self, make: PacketModel) -> &mut Self {
        self.packet_model = Some(make);
        self
    }

    pub(crate) fn make_packet_model(
        &self,
        platform: &Platform,
        parameters: &Parameters,
    ) -> Result<Box<dyn NetworkModel>, Diagnostic> {
        let make = self.packet_model.ok_or_else(|| {
            Diagnostic::error("network/model:packet is not linked into this program")
                .help("depend on gridloom-packet, and give the Config to its `enable`")
        })?;
        let window = Some(parameters.flow.window).filter(|&window| window > 0.0);
        make(platform, &PacketSettings { window, seed: self.seed, pairs: &parameters.packet_pairs })
    }

    /// Says that a layer above reads a family of SimGrid's keys, such as `smpi/`, so that
    /// [`check`](Self::check) does not warn that they have no effect.
    #[doc(hidden)]
    pub fn reserve(&mut self, family: &'static str) -> &mut Self {
        self.reserved.push(family);
        self
    }

    /// A loader of platforms that also looks in the folders given as `path`.
    pub fn loader(&self) -> gridloom_platform::Loader {
        let folders = self.settings.iter().filter(|(key, _)| key == "path");
        folders.fold(gridloom_platform::Loader::new(), |loader, (_, folder)| loader.search(folder))
    }

    /// Checks these settings together with the platform's, and returns the warnings.
    pub fn check(&self, platform: &Platform) -> Result<Diagnostics, Diagnostics> {
        self.resolve(platform).map(|(_, warnings)| warnings)
    }

    /// Whether transfers on this platform would go packet by packet.
    pub fn uses_packets(&self, platform: &Platform) -> bool {
        self.resolve(platform)
            .is_ok_and(|(parameters, _)| parameters.network == NetworkChoice::Packet)
    }

    pub(crate) fn resolve(
        &self,
        platform: &Platform,
    ) -> Result<(Parameters, Diagnostics), Diagnostics> {
        let (mut choices, mut problems) = (Choices::default(), Diagnostics::default());
        choices.foreign_seen.clone_from(&self.reserved);
        let own = self.settings.iter().map(|(key, value)| (key, value, None));
        // In a file, the first of a repeated key wins; here, the last.
        let declared = platform
            .settings()
            .iter()
            .rev()
            .map(|setting| (&setting.key, &setting.value, setting.location.as_ref()));
        let is_overridden = |key: &String| self.settings.iter().any(|(own, _)| own == key);
        for (key, value, location) in declared.filter(|(key, ..)| !is_overridden(key)).chain(own) {
            if let Ok(Some(problem)) | Err(problem) = choices.set(key, value) {
                problems.push(problem.at(location.cloned()));
            }
        }
        match choices.parameters() {
            Ok(parameters) if !problems.has_errors() => return Ok((parameters, problems)),
            Ok(_) => {}
            Err(conflict) => problems.push(conflict),
        }
        Err(problems)
    }
}

pub(crate) struct Parameters {
    pub(crate) network: NetworkChoice,
    pub(crate) flow: FlowParameters,
    pub(crate) packet_pairs: Vec<(String, String)>,
    /// Bandwidth and latency.
    pub(crate) loopback: (f64, f64),
    pub(crate) timing_precision: f64,
    pub(crate) work_precision: f64,
    pub(crate) concurrency_limit: Option<u32>,
    pub(crate) meters_energy: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NetworkChoice {
    Flow,
    Constant(f64),
    Packet,
    ParallelTasks,
}

#[derive(Clone)]
pub(crate) struct FlowParameters {
    pub(crate) latency_factor: Factor,
    pub(crate) bandwidth_factor: Factor,
    pub(crate) weight_s: f64,
    /// The TCP window in bytes; 0 for none.
    pub(crate) window: f64,
    pub(crate) cross_traffic: bool,
    pub(crate) couples_fatpipes: bool,
}

impl Choices {
    fn parameters(self) -> Result<Parameters, Diagnostic> {
        let model = self.model.unwrap_or(Model::Lv08);
        let (latency_factor, bandwidth_factor, weight_s) = match model {
            Model::Lv08 => (13.01.into(), 0.97.into(), 20537.0),
            Model::Lv08Of2011 => (10.4.into(), 0.92.into(), 8775.0),
            Model::Smpi => (Factor::smpi_latency(), Factor::smpi_bandwidth(), 8775.0),
            Model::Cm02 | Model::Raw | Model::Constant | Model::Packet => {
                (1.0.into(), 1.0.into(), 0.0)
            }
        };
        let flow = FlowParameters {
            latency_factor: self.latency_factor.unwrap_or(latency_factor),
            bandwidth_factor: self.bandwidth_factor.unwrap_or(bandwidth_factor),
            weight_s: self.weight_s.unwrap_or(weight_s),
            window: self.window.unwrap_or(if model == Model::Raw { 0.0 } else { 4_194_304.0 }),
            cross_traffic: self.cross_traffic.unwrap_or(model != Model::Raw),
            couples_fatpipes: self.couples_fatpipes.unwrap_or(true),
        };
        let network = match model {
            _ if self.parallel_tasks && self.model.is_some() => {
                return Err(Diagnostic::error("host/model:ptask_L07 has its own network, so network/model cannot be set")
                    .help("remove one of the two settings"));
            }
            _ if self.parallel_tasks => NetworkChoice::ParallelTasks,
            Model::Constant => NetworkChoice::Constant(flow.latency_factor.constant().ok_or_else(|| {
                Diagnostic::error("under network/model:Constant, network/latency-factor cannot depend on the size")
                    .help("give one number: the seconds that every transfer takes")
            })?),
            Model::Packet => NetworkChoice::Packet,
            _ => NetworkChoice::Flow, };
        if network != NetworkChoice::Packet
            && let Some((key, _)) = self.packet_pairs.first()
        {
            return Err(Diagnostic::error(format!(
                "{} is a setting of the packet model",
                quoted(&format!("packet/{key}"))
            ))
            .help("add network/model:packet, or remove it"));
        }
        Ok(Parameters {
            network,
            packet_pairs: self.packet_pairs,
            flow,
            loopback: (
                self.loopback_bandwidth.unwrap_or(10e9),
                self.loopback_latency.unwrap_or(0.0),
            ),
            timing_precision: self.timing_precision.unwrap_or(1e-9),
            work_precision: self.work_precision.unwrap_or(1e-5),
            concurrency_limit: self.concurrency_limit,
            meters_energy: self.meters_energy,
        })
    }
}
