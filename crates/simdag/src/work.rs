//! What a task does.

use gridloom_platform::HostId;
use gridloom_text::Diagnostic;

/// The largest amount that `surf` accepts.
pub(crate) const LARGEST_AMOUNT: f64 = 1e100;

/// What a task does. Amounts are flops and bytes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Work {
    /// These flops, on one core.
    Sequential(f64),
    /// On one core, flops that depend on the host: one amount for each, in the platform's order.
    /// This is the "unrelated machines" model of the scheduling literature.
    PerHost(Box<[f64]>),
    /// On `n` hosts, `flops·(serial + (1 − serial)/n)` for each.
    Amdahl {
        /// On one host.
        flops: f64,
        /// The fraction, from 0 to 1, that more hosts do not speed up.
        serial: f64,
    },
    /// Computations and transfers on several hosts that progress together.
    Matrix(Box<Matrix>),
    /// These bytes, from the host of the task before it to the host of the task after it.
    Transfer(f64),
    /// Nothing: it marks the host that a workflow's inputs come from, or that its results go to.
    Storage,
}

/// The amounts of a parallel task in the L07 model.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    flops: Vec<f64>,
    bytes: Vec<f64>,
}

impl Matrix {
    /// For each host.
    pub fn flops(&self) -> &[f64] {
        &self.flops
    }

    /// From each host to each, row by row; empty if there are none.
    pub fn bytes(&self) -> &[f64] {
        &self.bytes
    }
}

impl Work {
    /// A parallel task: flops for each host, and bytes from each to each, row by row or empty.
    pub fn matrix(flops: Vec<f64>, bytes: Vec<f64>) -> Self {
        Self::Matrix(Box::new(Matrix { flops, bytes }))
    }

    /// Whether this is a [`Transfer`](Self::Transfer).
    pub fn is_transfer(&self) -> bool {
        matches!(self, Self::Transfer(_))
    }

    /// Whether this uses a CPU: it is neither a transfer nor storage.
    pub fn is_computation(&self) -> bool {
        !matches!(self, Self::Transfer(_) | Self::Storage)
    }

    /// The flops if `host` did all of it; infinite if the task has no amount for that host.
    pub(crate) fn flops_on(&self, host: HostId) -> f64 {
        match self {
            Self::Sequential(flops) | Self::Amdahl { flops, .. } => *flops,
            Self::PerHost(flops) => flops.get(host.index()).copied().unwrap_or(f64::INFINITY),
            Self::Matrix(matrix) => matrix.flops.iter().sum(),
            Self::Transfer(_) | Self::Storage => 0.0,
        }
    }

    /// The flops of the host at `rank` when the task runs on `hosts`.
    pub(crate) fn share(&self, hosts: &[HostId], rank: usize) -> f64 {
        match self {
            Self::Amdahl { flops, serial } if hosts.len() > 1 => {
                flops * (serial + (1.0 - serial) / hosts.len() as f64)
            }
            Self::Matrix(matrix) => matrix.flops.get(rank).copied().unwrap_or(0.0),
            _ => self.flops_on(hosts[rank]),
        }
    }

    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        match self {
            Self::Amdahl { serial, .. } if !(0.0..=1.0).contains(serial) => {
                Err(Diagnostic::error(format!("a serial fraction cannot be {serial}"))
                    .help("give a number from 0 to 1"))
            }
            Self::Sequential(amount)
            | Self::Transfer(amount)
            | Self::Amdahl { flops: amount, .. } => check_amounts(&[*amount]),
            Self::PerHost(flops) => check_amounts(flops),
            Self::Matrix(matrix) => {
                let (hosts, cells) = (matrix.flops.len(), matrix.bytes.len());
                if hosts == 0 || ![0, hosts * hosts].contains(&cells) {
                    return Err(Diagnostic::error(format!(
                        "a parallel task cannot have {hosts} flop counts and {cells} byte counts"
                    ))
                    .help("give n flop counts, and n·n byte counts or none"));
                }
                check_amounts(&matrix.flops).and_then(|()| check_amounts(&matrix.bytes))
            }
            Self::Storage => Ok(()),
        }
    }
}

fn check_amounts(amounts: &[f64]) -> Result<(), Diagnostic> {
    match amounts.iter().find(|amount| !(0.0..=LARGEST_AMOUNT).contains(*amount)) {
        Some(amount) => Err(Diagnostic::error(format!("flops or bytes cannot be {amount:e}"))
            .help(format!("give a number from 0 to {LARGEST_AMOUNT:e}"))),
        None => Ok(()),
    }
}

/// Seconds for `flops` at `speed`. Nothing to do takes no time, even at speed 0.
pub(crate) fn duration(flops: f64, speed: f64) -> f64 {
    if flops == 0.0 { 0.0 } else { flops / speed }
}
