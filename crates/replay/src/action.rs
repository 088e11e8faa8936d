//! One line of an action file.

use gridloom_text::{Diagnostic, Line, Word, one_of, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    Compute,
    Send,
    Recv,
    Isend,
    Irecv,
    Waitall,
    Sleep,
    Icompute,
    DiskRead,
    DiskWrite,
}

/// In the order of `Verb`, with the arguments that each takes.
const VERBS: [(Verb, &str, &str); 10] = [
    (Verb::Compute, "compute", " FLOPS"),
    (Verb::Send, "send", " TO BYTES"),
    (Verb::Recv, "recv", " FROM"),
    (Verb::Isend, "isend", " TO BYTES"),
    (Verb::Irecv, "irecv", " FROM"),
    (Verb::Waitall, "waitall", ""),
    (Verb::Sleep, "sleep", " SECONDS"),
    (Verb::Icompute, "icompute", " FLOPS"),
    (Verb::DiskRead, "disk_read", " DISK BYTES"),
    (Verb::DiskWrite, "disk_write", " DISK BYTES"),
];

/// The largest amount that the models take.
const LARGEST_AMOUNT: f64 = 1e100;

impl Verb {
    pub(crate) fn name(self) -> &'static str {
        VERBS[self as usize].1
    }

    pub(crate) fn uses_a_disk(self) -> bool {
        matches!(self, Self::DiskRead | Self::DiskWrite)
    }

    pub(crate) fn has_a_target(self) -> bool {
        self.uses_a_disk() || matches!(self, Self::Send | Self::Isend | Self::Recv | Self::Irecv)
    }

    #[inline]
    fn named(name: &str) -> Option<Self> {
        // Literals compare with no call, which matters for the verbs that fill large files.
        match name {
            "compute" => Some(Self::Compute),
            "send" => Some(Self::Send),
            "recv" => Some(Self::Recv),
            "isend" => Some(Self::Isend),
            "irecv" => Some(Self::Irecv),
            _ => VERBS.iter().find(|verb| verb.1.eq_ignore_ascii_case(name)).map(|verb| verb.0),
        }
    }

    fn usage(self) -> String {
        format!(
            "write `PROCESS {}{}`; put a name with blanks between double quotes",
            self.name(),
            VERBS[self as usize].2
        )
    }
}

/// An action as it is kept: 12 bytes, since files have millions.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Action {
    amount: f64,
    /// The verb in the low bits, and above it the number of the mailbox or the disk.
    code: u32,
}

impl Action {
    const VERB_BITS: u32 = 4;
    pub(crate) const MOST_TARGETS: usize = 1 << (32 - Self::VERB_BITS);
    pub(crate) const MOST: usize = 1 << 31;

    pub(crate) fn too_many() -> Diagnostic {
        let (actions, pairs) = (Self::MOST, Self::MOST_TARGETS);
        Diagnostic::error(format!(
            "a replay holds at most {actions} actions and {pairs} pairs of processes"
        ))
        .help("split it")
    }

    #[inline]
    pub(crate) fn new(verb: Verb, target: usize, amount: f64) -> Self {
        Self { amount, code: (target as u32) << Self::VERB_BITS | verb as u32 }
    }

    #[inline]
    pub(crate) fn verb(self) -> Verb {
        VERBS[self.code as usize % (1 << Self::VERB_BITS)].0
    }

    #[inline]
    pub(crate) fn target(self) -> usize {
        (self.code >> Self::VERB_BITS) as usize
    }

    #[inline]
    pub(crate) fn amount(self) -> f64 {
        self.amount
    }
}

/// A line's words, before its names are looked up.
pub(crate) struct Statement<'a> {
    pub(crate) process: Word<'a>,
    pub(crate) verb: Verb,
    /// The other process, or the disk.
    pub(crate) object: Option<Word<'a>>,
    pub(crate) amount: f64,
}

impl<'a> Statement<'a> {
    /// `None` for a blank line or a comment.
    #[inline(always)]
    pub(crate) fn parse(line: &mut Line<'a>) -> Result<Option<Self>, Diagnostic> {
        let Some(process) = word(line) else { return Ok(None) };
        let verb = word(line).ok_or_else(|| missing_verb(line, process))?;
        let verb = Verb::named(verb.text).ok_or_else(|| unknown_verb(line, verb))?;
        let (object, amount) = match verb {
            Verb::Compute | Verb::Icompute => (None, amount(line, verb, "a number of flops")?),
            Verb::Sleep => (None, amount(line, verb, "a number of seconds")?),
            Verb::Waitall => (None, 0.0),
            Verb::Recv | Verb::Irecv => (Some(required(line, verb, "the sender")?), 0.0),
            Verb::Send | Verb::Isend => (
                Some(required(line, verb, "the receiver")?),
                amount(line, verb, "a number of bytes")?,
            ),
            Verb::DiskRead | Verb::DiskWrite => {
                (Some(required(line, verb, "the disk")?), amount(line, verb, "a number of bytes")?)
            }
        };
        let mut extra = word(line);
        // SimGrid's traces repeat the size on the receiving side, where it means nothing.
        if matches!(verb, Verb::Recv | Verb::Irecv)
            && extra.is_some_and(|size| line.parse(size, "").is_ok())
        {
            extra = word(line);
        }
        match extra {
            None => Ok(Some(Self { process, verb, object, amount })),
            Some(extra) => Err(line
                .error_at(
                    extra,
                    format!("unexpected {} at the end of the line", quoted(extra.text)),
                )
                .help(verb.usage())),
        }
    }
}

#[inline(always)]
fn word<'a>(line: &mut Line<'a>) -> Option<Word<'a>> {
    line.word().filter(|word| !word.text.starts_with('#'))
}

#[inline(always)]
fn required<'a>(line: &mut Line<'a>, verb: Verb, what: &str) -> Result<Word<'a>, Diagnostic> {
    word(line).ok_or_else(|| {
        let help = format!("{}; if the file was cut short, copy it again", verb.usage());
        line.error_at_end(format!("the line ends where {what} should be")).help(help)
    })
}

#[inline(always)]
fn amount(line: &mut Line<'_>, verb: Verb, what: &str) -> Result<f64, Diagnostic> {
    let word = required(line, verb, what)?;
    let amount = line.parse(word, what)?;
    if !(0.0..=LARGEST_AMOUNT).contains(&amount) {
        let flaw = if amount < 0.0 { "negative" } else { "too large" };
        let error = line.error_at(word, format!("{} is {flaw} for {what}", quoted(word.text)));
        return Err(error.help(format!("give a number from 0 to {LARGEST_AMOUNT:e}")));
    }
    Ok(amount)
}

#[cold]
fn missing_verb(line: &Line<'_>, process: Word<'_>) -> Diagnostic {
    let help = match process.text.contains([',', ';']) {
        true => "separate the fields with blanks or tabs, not with commas or semicolons",
        false => "write `PROCESS ACTION ARGUMENTS`; if the file was cut short, copy it again",
    };
    line.error_at_end("the line ends where an action should be").help(help)
}

#[cold]
fn unknown_verb(line: &Line<'_>, verb: Word<'_>) -> Diagnostic {
    let is_verb = |word: Word<'_>| Verb::named(word.text).is_some();
    let mut rest = line.clone();
    let help = match std::iter::from_fn(|| rest.word()).any(is_verb) {
        true => "put a process's name between double quotes if it has blanks".into(),
        false => one_of(verb.text, &VERBS.map(|verb| verb.1)),
    };
    line.error_at(verb, format!("unknown action {}", quoted(verb.text))).help(help)
}
