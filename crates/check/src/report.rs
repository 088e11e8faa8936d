//! What a check found.

use std::fmt;

use gridloom_simix::stepping::Rules;

/// The result of a check. It prints as a few lines, or as the counterexample.
#[derive(Clone, PartialEq)]
#[must_use = "call `.assert_verified()`, or look at `.verdict()`"]
pub struct Report {
    pub(crate) verdict: Verdict,
    pub(crate) executions: u64,
    pub(crate) redundant: u64,
    pub(crate) rules: Rules,
    pub(crate) has_read_time: bool,
}

/// Whether the program is right.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// No execution fails, under the checker's assumptions on crashes and long waits.
    Verified,
    /// This one does.
    Failed(Counterexample),
    /// None of those explored fails, but these bounds left some out.
    Incomplete(Vec<Bound>),
    /// After the same moves, the program did something else; here is roughly how far it came.
    Nondeterministic(Vec<Step>),
}

/// Why some executions were left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Bound {
    /// [`Checker::max_depth`](crate::Checker::max_depth).
    Depth,
    /// [`Checker::max_executions`](crate::Checker::max_executions).
    Executions,
    /// [`Checker::max_time`](crate::Checker::max_time).
    Time,
    /// [`Checker::retries`](crate::Checker::retries).
    Retries,
    /// [`Checker::random`](crate::Checker::random).
    Sampling,
    /// [`Checker::replay`](crate::Checker::replay).
    Replay,
}

/// What went wrong in a counterexample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Processes wait for ever.
    Deadlock,
    /// A process panicked, as in a failed assertion.
    Panic,
    /// A process returned an error.
    Error,
    /// All processes ended, in a state that the [`Subject`](crate::Subject) refuses.
    FinalCheck,
}

/// One line of a counterexample.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// A process or a host.
    pub who: String,
    /// What it did.
    pub what: String,
}

/// An execution that fails.
#[derive(Clone, Debug, PartialEq)]
pub struct Counterexample {
    pub(crate) kind: Kind,
    pub(crate) failure: String,
    pub(crate) steps: Vec<Step>,
    pub(crate) schedule: String,
}

impl Counterexample {
    /// What sort of failure it ends in.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The failure, in words.
    pub fn failure(&self) -> &str {
        &self.failure
    }

    /// Who did what, in order.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The string for [`Checker::replay`](crate::Checker::replay).
    pub fn schedule(&self) -> &str {
        &self.schedule
    }
}

impl Report {
    /// Whether the program is right.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The execution that fails, if one was found.
    pub fn counterexample(&self) -> Option<&Counterexample> {
        if let Verdict::Failed(counterexample) = &self.verdict {
            Some(counterexample)
        } else {
            None
        }
    }

    /// How many executions were run to their end, or to the depth bound.
    pub fn executions(&self) -> u64 {
        self.executions
    }

    /// How many more were given up on the way, once it was clear that others cover them.
    pub fn redundant(&self) -> u64 {
        self.redundant
    }

    /// Panics with the report unless the verdict is [`Verdict::Verified`].
    #[track_caller]
    pub fn assert_verified(&self) {
        assert!(self.verdict == Verdict::Verified, "{self}");
    }

    /// Panics with the report unless the verdict is verified or incomplete.
    #[track_caller]
    pub fn assert_no_failure(&self) {
        assert!(matches!(self.verdict, Verdict::Verified | Verdict::Incomplete(_)), "{self}");
    }
}

fn write_steps(out: &mut fmt::Formatter<'_>, steps: &[Step]) -> fmt::Result {
    let width = steps.iter().map(|step| step.who.chars().count()).max().unwrap_or(0);
    let lines = (1..).zip(steps);
    lines
        .into_iter()
        .try_for_each(|(line, Step { who, what })| write!(out, "\n{line:4}. {who:width$}  {what}"))
}

impl fmt::Display for Counterexample {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}\nafter these steps:", self.failure)?;
        write_steps(out, &self.steps)?;
        write!(out, "\nreplay it with GRIDLOOM_SCHEDULE={}", self.schedule)
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Depth => "some executions were cut at the depth bound, and may never end",
            Self::Executions => "the bound on executions was reached",
            Self::Time => "the time ran out",
            Self::Retries => {
                "a process that kept polling, retrying or ticking was made to wait for the others"
            }
            Self::Sampling => "the executions were drawn at random",
            Self::Replay => "only one schedule was replayed",
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let executions =
            format!("{} execution{}", self.executions, if self.executions == 1 { "" } else { "s" });
        match &self.verdict {
            Verdict::Failed(bug) => {
                return write!(out, "failure in execution {}: {bug}", self.executions);
            }
            Verdict::Nondeterministic(steps) => {
                out.write_str("the program is not deterministic: run again in the same order, it did something else after these steps:")?;
                write_steps(out, steps)?;
                return out.write_str(
                    "\n  help: look for the real clock, unseeded random numbers, the order of a hash map, \
                     files, and state that outlives one execution",
                );
            }
            Verdict::Verified => {
                write!(out, "verified: no failure in {executions}, and no other order can differ")?
            }
            Verdict::Incomplete(bounds) => {
                write!(out, "incomplete: no failure in {executions}, but others may fail")?;
                bounds.iter().try_for_each(|bound| write!(out, "\n  {bound}"))?;
            }
        }
        if self.has_read_time {
            out.write_str("\n  assuming that no failure depends on the dates or the progress that the program reads")?;
        }
        if self.rules.crashes > 0 {
            write!(out, "\n  assuming no more crashes than {}", self.rules.crashes)?;
        }
        if self.rules.long_wait.is_finite() {
            write!(
                out,
                "\n  assuming that waits of {} s or more outlast all else",
                self.rules.long_wait
            )?;
        }
        Ok(())
    }
}

// `unwrap` and `assert_eq!` print through `Debug`, and that is where users read it.
impl fmt::Debug for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
