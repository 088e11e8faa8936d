//! The keys, their old spellings, and the values that each takes.

use gridloom_platform::units::Quantity;
use gridloom_text::{Diagnostic, one_of, parse_number, quoted};

use super::Factor;
use crate::action::check_amount;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Model {
    Lv08,
    /// The constants of Beaumont et al., "Towards Scalable, Accurate, and Usable Simulations of
    /// Distributed Applications and Systems", 2011.
    Lv08Of2011,
    Cm02,
    Smpi,
    Raw,
    Constant,
    Packet,
}

const MODELS: [(&str, Model); 7] = [
    ("LV08", Model::Lv08),
    ("LV08-2011", Model::Lv08Of2011),
    ("CM02", Model::Cm02),
    ("SMPI", Model::Smpi),
    ("raw", Model::Raw),
    ("Constant", Model::Constant),
    ("packet", Model::Packet),
];

/// Each key, then its other spellings. Case, and `_` for `-`, never matter.
const KEYS: [&[&str]; 23] = [
    &["network/model"],
    &["network/latency-factor", "smpi/lat-factor", "latency-factor", "lat-factor"],
    &["network/bandwidth-factor", "smpi/bw-factor", "bandwidth-factor", "bw-factor"],
    &["network/weight-S"],
    &["network/TCP-gamma", "TCP-gamma"],
    &["network/crosstraffic", "fullduplex"],
    &["network/fatpipe-coupling"],
    &["network/loopback-bw"],
    &["network/loopback-lat"],
    &["precision/timing", "surf/precision"],
    &["precision/work-amount", "maxmin/precision"],
    &["host/model", "workstation/model"],
    &["cpu/model"],
    &["disk/model", "storage/model"],
    &["cpu/optim"],
    &["network/optim"],
    &["cpu/solver"],
    &["network/solver"],
    &["disk/solver"],
    &["host/solver"],
    &["maxmin/concurrency-limit"],
    &["plugin"],
    &["path"],
];

/// Keys that start so tune SimGrid's own machinery, and change no result.
const IGNORED: [&str; 7] = [
    "network/coordinates",
    "contexts/",
    "debug/",
    "exception/",
    "cpu/maxmin-selective-update",
    "network/maxmin-selective-update",
    "verbose-exit",
];
/// Keys that start so belong to parts of SimGrid that these models do not include.
const FOREIGN: [&str; 5] = ["tracing", "smpi/", "model-check", "ns3/", "vm/"];

#[derive(Default)]
pub(super) struct Choices {
    pub(super) model: Option<Model>,
    pub(super) parallel_tasks: bool,
    pub(super) latency_factor: Option<Factor>,
    pub(super) bandwidth_factor: Option<Factor>,
    pub(super) weight_s: Option<f64>,
    pub(super) window: Option<f64>,
    pub(super) packet_pairs: Vec<(String, String)>,
    pub(super) cross_traffic: Option<bool>,
    pub(super) couples_fatpipes: Option<bool>,
    pub(super) loopback_bandwidth: Option<f64>,
    pub(super) loopback_latency: Option<f64>,
    pub(super) timing_precision: Option<f64>,
    pub(super) work_precision: Option<f64>,
    pub(super) concurrency_limit: Option<u32>,
    pub(super) meters_energy: bool,
    pub(super) foreign_seen: Vec<&'static str>,
}

impl Choices {
    /// Applies one setting, and may return a warning.
    pub(super) fn set(
        &mut self,
        written: &str,
        value: &str,
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        let folded = written.trim().to_ascii_lowercase().replace('_', "-");
        if let Some(key) = folded.strip_prefix("packet/") {
            self.packet_pairs.push((key.into(), value.trim().into()));
            return Ok(None);
        }
        let known = KEYS
            .iter()
            .find(|spellings| spellings.iter().any(|key| key.eq_ignore_ascii_case(&folded)));
        let Some(&&[key, ..]) = known else { return self.set_unknown(written, &folded) };
        let value = value.trim();
        let wrong =
            |help: &str| Diagnostic::error(format!("{key} cannot be {}", quoted(value))).help(help);
        let amount = |quantity: Quantity| {
            let amount =
                quantity.parse(value).ok().filter(|&amount| check_amount("", amount).is_ok());
            amount.map(Some).ok_or_else(|| wrong("give a number that is not negative"))
        };
        let factor = |least| {
            Factor::parse(value, least).map(Some).ok_or_else(|| {
                wrong("give a positive number, or SIZE:FACTOR pairs separated by `;`")
            })
        };
        let flag = || truth(value).map(Some).ok_or_else(|| wrong("write yes or no"));
        let choice = |names: &[&str]| {
            names.iter().position(|name| name.eq_ignore_ascii_case(value)).ok_or_else(|| {
                Diagnostic::error(format!("{key} {} is not supported", quoted(value)))
                    .help(one_of(value, names))
            })
        };
        match key {
            "network/model" => self.model = Some(MODELS[choice(&MODELS.map(|(name, _)| name))?].1),
            "network/latency-factor" => self.latency_factor = factor(0.0)?,
            "network/bandwidth-factor" => self.bandwidth_factor = factor(1e-30)?,
            "network/weight-S" => self.weight_s = amount(Quantity::Size)?,
            "network/TCP-gamma" => self.window = amount(Quantity::Size)?,
            "network/crosstraffic" => self.cross_traffic = flag()?,
            "network/fatpipe-coupling" => self.couples_fatpipes = flag()?,
            "network/loopback-bw" => self.loopback_bandwidth = amount(Quantity::Bandwidth)?,
            "network/loopback-lat" => self.loopback_latency = amount(Quantity::Time)?,
            "precision/timing" => self.timing_precision = amount(Quantity::Time)?,
            "precision/work-amount" => self.work_precision = amount(Quantity::Size)?,
            "host/model" => {
                self.parallel_tasks = choice(&["ptask_L07", "default", "compound"])? == 0
            }
            "cpu/model" => _ = choice(&["Cas01"])?,
            "disk/model" => _ = choice(&["S19", "default"])?,
            "cpu/optim" | "network/optim" => _ = choice(&["Lazy", "Full", "TI"])?,
            "cpu/solver" | "network/solver" | "disk/solver" => _ = choice(&["maxmin"])?,
            "host/solver" => _ = choice(&["fairbottleneck"])?,
            "maxmin/concurrency-limit" => {
                let limit =
                    parse_number(value).filter(|limit| limit.fract() == 0.0 && *limit != 0.0);
                let limit = limit
                    .ok_or_else(|| wrong("give a positive whole number, or -1 for no limit"))?;
                self.concurrency_limit = (limit > 0.0).then_some(limit as u32);
            }
            "plugin" => {
                if choice(&["host_energy", "link_energy", "host_load", "link_load"])? >= 2 {
                    let warning = Diagnostic::warning(format!("plugin {value} has no effect here"));
                    return Ok(Some(warning.help("`--trace` and `--report` give the loads")));
                }
                self.meters_energy = true;
            }
            _ => debug_assert_eq!(key, "path"),
        }
        Ok(None)
    }

    fn set_unknown(
        &mut self,
        written: &str,
        folded: &str,
    ) -> Result<Option<Diagnostic>, Diagnostic> {
        if IGNORED.iter().any(|start| folded.starts_with(start)) {
            return Ok(None);
        }
        let Some(family) = FOREIGN.into_iter().find(|start| folded.starts_with(start)) else {
            let keys = KEYS.map(|spellings| spellings[0]);
            return Err(Diagnostic::error(format!("unknown setting {}", quoted(written)))
                .help(one_of(written, &keys)));
        };
        let is_first = !self.foreign_seen.contains(&family);
        self.foreign_seen.push(family);
        let message =
            format!("the `{}` settings have no effect here", family.trim_end_matches('/'));
        Ok(is_first
            .then(|| Diagnostic::warning(message).help("remove them to silence this warning")))
    }
}

pub(crate) fn truth(text: &str) -> Option<bool> {
    let is_among =
        |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
    is_among(["yes", "on", "true", "1"])
        .then_some(true)
        .or(is_among(["no", "off", "false", "0"]).then_some(false))
}
