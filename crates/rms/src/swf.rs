//! Job logs in the Standard Workload Format of the Parallel Workloads Archive.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use gridloom_text::{Diagnostic, Line, Location, TextReader, quoted};

use crate::Result;

const FIELDS: [&str; 18] = [
    "a job number",
    "a submit time",
    "a wait time",
    "a run time",
    "a number of allocated processors",
    "a CPU time",
    "an amount of memory",
    "a number of requested processors",
    "a requested time",
    "a requested amount of memory",
    "a status",
    "a user's number",
    "a group's number",
    "an executable's number",
    "a queue's number",
    "a partition's number",
    "a preceding job's number",
    "a think time",
];
/// The job, its processors and its user.
const WHOLE_FIELDS: [usize; 4] = [0, 4, 7, 11];
/// The submit, run and requested times.
const TIME_FIELDS: [usize; 3] = [1, 3, 8];
/// Over 3,000 years; dates still resolve well below a millisecond.
const MOST_SECONDS: f64 = 1e11;
const MOST_JOBS: usize = 100_000_000;
const UNKNOWN: f64 = -1.0;

/// The jobs of a log that can be simulated, and a count of the others.
#[derive(Clone, Debug)]
pub struct Log {
    pub(crate) path: PathBuf,
    /// By submit time, then by line.
    pub(crate) jobs: Vec<LogJob>,
    pub(crate) skipped: BTreeMap<Skip, u64>,
    processors: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LogJob {
    pub(crate) number: Option<u64>,
    pub(crate) submitted: f64,
    /// Already cut to `requested_time`.
    pub(crate) run_time: f64,
    pub(crate) requested_time: f64,
    pub(crate) cores: u32,
    pub(crate) user: Option<u64>,
}

/// Why a job of a log is not simulated. Of several reasons, the first holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Skip {
    /// Its status is 2, 3 or 4: it is a part of a job that another line sums up.
    PartialRun,
    /// Its submit time is unknown.
    NoSubmitTime,
    /// Its run time is 0 or unknown.
    NoRunTime,
    /// It asked for a time of 0.
    NoRequestedTime,
    /// Its number of processors is 0 or unknown.
    NoProcessors,
    /// It needs more processors than any system has.
    TooManyProcessors,
}

/// Words such as "no run time".
impl fmt::Display for Skip {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::PartialRun => "partial run",
            Self::NoSubmitTime => "no submit time",
            Self::NoRunTime => "no run time",
            Self::NoRequestedTime => "no requested time",
            Self::NoProcessors => "no processors",
            Self::TooManyProcessors => "too many processors",
        })
    }
}

impl Log {
    /// Reads a log, which may be gzipped.
    ///
    /// A requested time or number of processors of -1 gives way to the actual one, and a run time
    /// is cut to the requested time. The header's counts of jobs are ignored: they are often wrong.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (mut reader, mut jobs, mut skipped) =
            (TextReader::open(path)?, vec![], BTreeMap::new());
        let (mut processors, mut nodes) = (None, None);
        while let Some(lines) = reader.next_block()? {
            for line in lines {
                let text = line.text().trim();
                if let Some(comment) = text.strip_prefix(';') {
                    processors = processors.or_else(|| header_count(comment, "MaxProcs"));
                    nodes = nodes.or_else(|| header_count(comment, "MaxNodes"));
                } else if !text.is_empty() {
                    match job(fields(line)?) {
                        Ok(job) => jobs.push(job),
                        Err(reason) => *skipped.entry(reason).or_default() += 1,
                    }
                }
            }
            if jobs.len() > MOST_JOBS {
                let problem = Diagnostic::error(format!("the log has over {MOST_JOBS} jobs"));
                return Err(problem.at(Location::file(path)).help("split it"));
            }
        }
        if jobs.is_empty() && skipped.is_empty() {
            return Err(Diagnostic::error("the log has no job").at(Location::file(path)).help(
                "give a file in the Standard Workload Format, with 18 numbers for each job",
            ));
        }
        jobs.sort_by(|a, b| a.submitted.total_cmp(&b.submitted));
        Ok(Self { path: path.into(), jobs, skipped, processors: processors.or(nodes) })
    }

    /// The size of the machine, if the header gives `MaxProcs`, or else `MaxNodes`.
    pub fn processors(&self) -> Option<u32> {
        self.processors
    }

    pub(crate) fn skip_wider_than(&mut self, cores: u32) {
        let before = self.jobs.len();
        self.jobs.retain(|job| job.cores <= cores);
        if self.jobs.len() < before {
            self.skipped.insert(Skip::TooManyProcessors, (before - self.jobs.len()) as u64);
        }
    }
}

fn header_count(comment: &str, key: &str) -> Option<u32> {
    let (_, value) = comment.split_once(':').filter(|(name, _)| name.trim() == key)?;
    value.split_whitespace().next()?.parse().ok().filter(|count| *count > 0)
}

fn fields(mut line: Line<'_>) -> Result<[f64; 18]> {
    let help = "a job is one line of 18 numbers between blanks, with -1 for what is unknown";
    let mut numbers = [0.0; 18];
    for (index, what) in FIELDS.into_iter().enumerate() {
        let missing = || format!("the job has {index} of its 18 fields");
        let word = line.word().ok_or_else(|| line.error_at_end(missing()).help(help))?;
        let number = line.parse(word, what).map_err(|problem| match index {
            0 => problem.help(format!("{help}; a comment starts with `;`")),
            _ => problem,
        })?;
        let found = || format!("expected {what}, found {}", quoted(word.text));
        if WHOLE_FIELDS.contains(&index) && number.fract() != 0.0 {
            return Err(line.error_at(word, found()).help("write a whole number"));
        }
        if TIME_FIELDS.contains(&index) && number > MOST_SECONDS {
            return Err(line.error_at(word, found()).help("write seconds, up to 1e11"));
        }
        // Adding 0 turns -0 into 0.
        numbers[index] = number + 0.0;
    }
    match line.word().filter(|word| !word.text.starts_with(';')) {
        Some(word) => Err(line.error_at(word, "the job has more than 18 fields").help(help)),
        None => Ok(numbers),
    }
}

fn job(fields: [f64; 18]) -> Result<LogJob, Skip> {
    let [number, submitted, _, run_time, allocated, _, _, cores, limit, _, status, user, ..] =
        fields;
    let cores = if cores == UNKNOWN { allocated } else { cores };
    let requested_time = if limit == UNKNOWN { run_time } else { limit };
    let reasons = [
        ((2.0..=4.0).contains(&status), Skip::PartialRun),
        (submitted < 0.0, Skip::NoSubmitTime),
        (run_time <= 0.0, Skip::NoRunTime),
        (requested_time <= 0.0, Skip::NoRequestedTime),
        (cores <= 0.0, Skip::NoProcessors),
    ];
    if let Some((_, reason)) = reasons.into_iter().find(|(holds, _)| *holds) {
        return Err(reason);
    }
    let [number, user] = [number, user].map(|id| (id >= 0.0).then_some(id as u64));
    let run_time = run_time.min(requested_time);
    Ok(LogJob { number, submitted, run_time, requested_time, cores: cores as u32, user })
}
