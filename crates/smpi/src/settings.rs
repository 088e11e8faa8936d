//! SimGrid's `smpi/` settings.

use gridloom_msg::platform::units::Quantity;
use gridloom_msg::{Config, Platform};
use gridloom_text::{Diagnostic, one_of, parse_number, quoted};

use crate::collective::{Algorithms, CHOICES};

const KEYS: [&str; 13] = [
    "smpi/buffering",
    "smpi/simulate-computation",
    "smpi/host-speed",
    "smpi/cpu-threshold",
    "smpi/async-small-thresh",
    "smpi/send-is-detached-thresh",
    "smpi/os",
    "smpi/ois",
    "smpi/or",
    "smpi/wtime",
    "smpi/test",
    "smpi/iprobe",
    "smpi/shared-malloc",
];
/// These tune SimGrid's own machinery or output, and change no result.
const IGNORED: [&str; 6] = [
    "smpi/privatization",
    "smpi/privatize-global-variables",
    "smpi/tmpdir",
    "smpi/keep-temps",
    "smpi/display-timing",
    "smpi/shared-malloc-blocksize",
];

/// The settings of an MPI job and of the models under it, with SimGrid's keys and defaults.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    models: Config,
    pairs: Vec<(String, String)>,
}

impl Settings {
    /// SimGrid's defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Applies the text of a `--cfg` option: `key:value` pairs, separated by spaces or commas.
    pub fn apply(&mut self, pairs: &str) -> Result<&mut Self, Diagnostic> {
        for pair in pairs.split([' ', ',']).filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once([':', '=']).unwrap_or(("", pair));
            if !Tuning::default().set(key, value)? {
                self.models.apply(pair)?;
            }
            self.pairs.push((key.into(), value.into()));
        }
        Ok(self)
    }

    /// The settings that belong to the models.
    pub fn models(&self) -> &Config {
        &self.models
    }

    /// The same, to change.
    pub fn models_mut(&mut self) -> &mut Config {
        &mut self.models
    }

    pub(crate) fn resolve(mut self, platform: &Platform) -> Result<(Config, Tuning), Diagnostic> {
        let (mut tuning, mut has_model) = (Tuning::default(), false);
        let declared = platform.settings().iter().rev();
        let declared =
            declared.map(|setting| (&setting.key, &setting.value, setting.location.clone()));
        for (key, value, place) in
            declared.chain(self.pairs.iter().map(|(key, value)| (key, value, None)))
        {
            tuning.set(key, value).map_err(|problem| problem.at(place))?;
            has_model |= folded(key) == "network/model" || value.eq_ignore_ascii_case("ptask_L07");
        }
        if !has_model {
            self.models.set("network/model", "SMPI")?;
        }
        self.models.reserve("smpi/");
        Ok((self.models, tuning))
    }
}

fn folded(key: &str) -> String {
    key.trim().to_ascii_lowercase().replace('_', "-")
}

/// Seconds of overhead by size: (threshold, constant, per byte), in rising order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Overhead(Vec<[f64; 3]>);

impl Overhead {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
    fn parse(text: &str) -> Option<Self> {
        let piece = |piece: &str| {
            let numbers = piece
                .split(':')
                .map(|text| parse_number(text).filter(|number| (0.0..1e30).contains(number)));
            numbers
                .collect::<Option<Vec<_>>>()
                .filter(|numbers| numbers.len() >= 3)
                .map(|n| [n[0], n[1], n[2]])
        };
        let mut pieces: Vec<_> =
            text.split(';').filter(|text| !text.is_empty()).map(piece).collect::<Option<_>>()?;
        pieces.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Some(Self(pieces))
    }

    pub(crate) fn at(&self, bytes: usize) -> f64 {
        let piece = self.0.iter().rev().find(|piece| piece[0] < bytes as f64).or(self.0.first());
        piece.map_or(0.0, |piece| piece[1] + piece[2] * bytes as f64)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Tuning {
    pub(crate) measures_computation: bool,
    /// Flops that a second on this machine stands for.
    pub(crate) host_speed: f64,
    pub(crate) cpu_threshold: f64,
    pub(crate) eager_below: f64,
    pub(crate) detached_below: f64,
    pub(crate) send_overhead: Overhead,
    pub(crate) isend_overhead: Overhead,
    pub(crate) receive_overhead: Overhead,
    pub(crate) clock_delay: f64,
    pub(crate) test_delay: f64,
    pub(crate) probe_delay: f64,
    pub(crate) folds_memory: bool,
    pub(crate) stack_bytes: usize,
    pub(crate) algorithms: Algorithms,
    /// A model checker runs the job.
    pub(crate) is_checked: bool,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            measures_computation: true,
            host_speed: 20_000.0,
            cpu_threshold: 1e-6,
            eager_below: 0.0,
            detached_below: 65_536.0,
            send_overhead: Overhead::default(),
            isend_overhead: Overhead::default(),
            receive_overhead: Overhead::default(),
            clock_delay: 1e-8,
            test_delay: 1e-4,
            probe_delay: 1e-4,
            folds_memory: true,
            stack_bytes: 8 << 20,
            algorithms: Algorithms::default(),
            is_checked: false,
        }
    }
}

impl Tuning {
    /// Keeps only what changes a program's meaning: under a model checker, any step takes any time.
    pub(crate) fn checked(&self) -> Self {
        let Self { detached_below, clock_delay, folds_memory, stack_bytes, algorithms, .. } = *self;
        Self {
            measures_computation: false,
            is_checked: true,
            detached_below,
            clock_delay,
            folds_memory,
            stack_bytes,
            algorithms,
            ..Self::default()
        }
    }

    /// Whether the key is one of ours.
    fn set(&mut self, written: &str, value: &str) -> Result<bool, Diagnostic> {
        let (key, value) = (folded(written), value.trim());
        let wrong =
            |help: &str| Diagnostic::error(format!("{key} cannot be {}", quoted(value))).help(help);
        let amount = |quantity: Quantity| {
            let amount = quantity.parse(value).ok().filter(|amount| (0.0..1e30).contains(amount));
            amount.ok_or_else(|| wrong("give a number that is not negative"))
        };
        let overhead = || {
            Overhead::parse(value).ok_or_else(|| {
                wrong("write SIZE:SECONDS:SECONDS_PER_BYTE pieces, separated by `;`")
            })
        };
        let flag = |more: &[&str]| match value.to_ascii_lowercase().as_str() {
            "no" | "off" | "false" | "0" => Ok(false),
            word if ["yes", "on", "true", "1"].contains(&word) || more.contains(&word) => Ok(true),
            _ => Err(wrong("write yes or no")),
        };
        match key.as_str() {
            "smpi/simulate-computation" => self.measures_computation = flag(&[])?,
            "smpi/host-speed" | "smpi/running-power" => self.host_speed = amount(Quantity::Speed)?,
            "smpi/cpu-threshold" if parse_number(value).is_some_and(|value| value < 0.0) => {
                self.measures_computation = false
            }
            "smpi/cpu-threshold" => self.cpu_threshold = amount(Quantity::Time)?,
            "smpi/async-small-thresh" => self.eager_below = amount(Quantity::Size)?,
            "smpi/send-is-detached-thresh" => self.detached_below = amount(Quantity::Size)?,
            "smpi/buffering" => {
                self.detached_below = match value {
                    "zero" => 0.0,
                    "infty" | "unlimited" => f64::INFINITY,
                    _ => return Err(wrong("write zero or unlimited")),
                }
            }
            "smpi/os" => self.send_overhead = overhead()?,
            "smpi/ois" => self.isend_overhead = overhead()?,
            "smpi/or" => self.receive_overhead = overhead()?,
            "smpi/wtime" => self.clock_delay = amount(Quantity::Time)?,
            "smpi/test" => self.test_delay = amount(Quantity::Time)?,
            "smpi/iprobe" => self.probe_delay = amount(Quantity::Time)?,
            "smpi/shared-malloc" => self.folds_memory = flag(&["global", "local"])?,
            "contexts/stack-size" => self.stack_bytes = (amount(Quantity::Size)? * 1024.0) as usize,
            "smpi/lat-factor" | "smpi/bw-factor" => return Ok(false),
            key if IGNORED.contains(&key) => {}
            key if key.starts_with("smpi/") => {
                let Some(index) = CHOICES.iter().position(|choice| choice.0 == key) else {
                    let keys: Vec<_> =
                        KEYS.into_iter().chain(CHOICES.map(|choice| choice.0)).collect();
                    return Err(Diagnostic::error(format!("unknown setting {}", quoted(written)))
                        .help(one_of(written, &keys)));
                };
                let known = CHOICES[index].1;
                let chosen = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(value));
                let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
                self.algorithms.0[index] = chosen.ok_or_else(|| wrong(&one_of(value, &names)))?.1;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
