//! The settings of TCP and of queues. The same keys serve in `--cfg`, in the properties of hosts and
//! links, and in scenarios.

use gridloom_platform::Platform;
use gridloom_platform::units::Quantity;
use gridloom_text::{Diagnostic, Location, one_of, parse_number, quoted};
use serde::{Deserialize, Serialize};

use crate::time::{SECOND, Tick, ticks};

pub(crate) const FULL_PACKET: f64 = 1500.0;
/// The largest that TCP's window scaling can announce.
pub(crate) const LARGEST_WINDOW: u32 = 65_535 << 14;

type Result<T = ()> = std::result::Result<T, Diagnostic>;

pub(crate) trait Settings: Copy {
    /// What the keys start with, as in `packet/tcp-window` and the property `tcp_window`.
    const FAMILY: &str;
    const KEYS: &[&str];

    /// Sets one of [`KEYS`](Self::KEYS).
    fn set(&mut self, key: &str, value: &str) -> Result;

    /// Sets the key if it is of this family, and says whether it is.
    fn set_prefixed(&mut self, written: &str, value: &str) -> Result<bool> {
        let folded = written.trim().to_ascii_lowercase().replace('-', "_");
        let Some(key) = folded.strip_prefix(Self::FAMILY).and_then(|rest| rest.strip_prefix('_'))
        else {
            return Ok(false);
        };
        if !Self::KEYS.contains(&key) {
            let joint = if written.contains('-') { "-" } else { "_" };
            let keys: Vec<_> = Self::KEYS
                .iter()
                .map(|key| format!("{}_{key}", Self::FAMILY).replace('_', joint))
                .collect();
            return Err(Diagnostic::error(format!("unknown setting {}", quoted(written)))
                .help(one_of(written, &keys.iter().map(String::as_str).collect::<Vec<_>>())));
        }
        self.set(key, value.trim())
            .map(|()| true)
            .map_err(|problem| prefix(&quoted(written), &problem))
    }

    /// These settings, as the properties of a host or a link change them. They must have passed
    /// [`check_properties`].
    fn with_properties(mut self, properties: &[(String, String)]) -> Self {
        properties
            .iter()
            .try_for_each(|(key, value)| self.set_prefixed(key, value).map(drop))
            .expect("they were checked");
        self
    }
}

/// Refuses a wrong `tcp_` or `queue_` property before the run, and not at its first use.
pub(crate) fn check_properties(platform: &Platform, queue: Queue) -> Result {
    let blame = |kind: &str, name: &str, value: &str, problem: Diagnostic| {
        let place =
            platform.property_location(name, value).or(platform.files().next().map(Location::file));
        prefix(&format!("{kind} {}", quoted(name)), &problem).at(place)
    };
    queue.check()?;
    for host in platform.hosts() {
        for (key, value) in host.properties() {
            Tcp::default()
                .set_prefixed(key, value)
                .map_err(|problem| blame("host", &host.name(), value, problem))?;
        }
    }
    for link in platform.links() {
        let mut queue = queue;
        for (key, value) in link.properties() {
            queue
                .set_prefixed(key, value)
                .map_err(|problem| blame("link", &link.name(), value, problem))?;
        }
        queue.check().map_err(|problem| blame("link", &link.name(), "", problem))?;
    }
    Ok(())
}

fn prefix(subject: &str, problem: &Diagnostic) -> Diagnostic {
    Diagnostic::error(format!("{subject}: {}", problem.message()))
        .or_help(problem.help_text().map(String::from))
}

fn amount(value: &str, quantity: Option<Quantity>, least: f64, most: f64) -> Result<f64> {
    let amount = match quantity {
        Some(quantity) => quantity.parse(value)?,
        None => parse_number(value).ok_or_else(|| {
            Diagnostic::error(format!("{} is not a number", quoted(value)))
                .help(format!("give from {least} to {most}"))
        })?,
    };
    gridloom_scenario::Bounds(quantity, least, most).check(amount)
}

pub(crate) fn choice<T: Copy>(value: &str, known: &[(&str, T)]) -> Result<T> {
    let found = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(value));
    found.map(|found| found.1).ok_or_else(|| {
        let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
        Diagnostic::error(format!("unknown value {}", quoted(value))).help(one_of(value, &names))
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Algorithm {
    NewReno,
    Cubic,
    /// CUBIC without the region in which it keeps up with Reno.
    PureCubic,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Tcp {
    pub(crate) congestion: Algorithm,
    /// The receive window, in bytes.
    pub(crate) window: u32,
    pub(crate) mss: u16,
    /// In segments.
    pub(crate) initial_window: u16,
    pub(crate) delayed_ack: Tick,
    pub(crate) min_rto: Tick,
    pub(crate) sack: bool,
}

impl Default for Tcp {
    fn default() -> Self {
        Self {
            congestion: Algorithm::Cubic,
            window: 4 << 20,
            mss: 1460,
            initial_window: 10,
            delayed_ack: SECOND / 25,
            min_rto: SECOND / 5,
            sack: true,
        }
    }
}

impl Settings for Tcp {
    const FAMILY: &str = "tcp";
    const KEYS: &[&str] =
        &["congestion", "window", "mss", "initial_window", "delayed_ack", "min_rto", "sack"];

    fn set(&mut self, key: &str, value: &str) -> Result {
        let (size, time) = (Some(Quantity::Size), Some(Quantity::Time));
        match key {
            "congestion" => {
                self.congestion = choice(
                    value,
                    &[
                        ("newreno", Algorithm::NewReno),
                        ("cubic", Algorithm::Cubic),
                        ("pure-cubic", Algorithm::PureCubic),
                    ],
                )?
            }
            "window" => self.window = amount(value, size, 64.0, LARGEST_WINDOW.into())? as u32,
            "mss" => self.mss = amount(value, size, 64.0, 65_000.0)? as u16,
            "initial_window" => self.initial_window = amount(value, None, 1.0, 10_000.0)? as u16,
            "delayed_ack" => self.delayed_ack = ticks(amount(value, time, 0.0, 0.5)?),
            "min_rto" => self.min_rto = ticks(amount(value, time, 1e-6, 60.0)?),
            _ => {
                self.sack = choice(
                    value,
                    &[("yes", true), ("no", false), ("true", true), ("false", false)],
                )?
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Queue {
    pub(crate) is_red: bool,
    /// In bytes; `None` follows the bandwidth.
    size: Option<f64>,
    /// RED's thresholds, as shares of the size, and its chance of a drop at the upper one.
    pub(crate) red_min: f64,
    pub(crate) red_max: f64,
    pub(crate) red_probability: f64,
    /// The chance that the line loses a packet.
    pub(crate) loss: f64,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            is_red: false,
            size: None,
            red_min: 0.15,
            red_max: 0.45,
            red_probability: 0.1,
            loss: 0.0,
        }
    }
}

impl Queue {
    fn check(&self) -> Result {
        if self.red_min < self.red_max {
            return Ok(());
        }
        let problem =
            format!("`red_min`, {}, is not below `red_max`, {}", self.red_min, self.red_max);
        Err(Diagnostic::error(problem).help("set both"))
    }
    /// By default 100 packets, or 10 ms of traffic if that is more.
    pub(crate) fn size(&self, bandwidth: f64) -> f64 {
        self.size.unwrap_or((0.01 * bandwidth).max(100.0 * FULL_PACKET))
    }
}

impl Settings for Queue {
    const FAMILY: &str = "queue";
    const KEYS: &[&str] = &["discipline", "size", "red_min", "red_max", "red_probability", "loss"];

    fn set(&mut self, key: &str, value: &str) -> Result {
        let share = || amount(value, None, 0.0, 1.0);
        match key {
            "discipline" => self.is_red = choice(value, &[("drop-tail", false), ("red", true)])?,
            "size" => self.size = Some(amount(value, Some(Quantity::Size), FULL_PACKET, 1e12)?),
            "red_min" => self.red_min = share()?,
            "red_max" => self.red_max = share()?,
            "red_probability" => self.red_probability = share()?,
            _ => self.loss = share()?,
        }
        Ok(())
    }
}
