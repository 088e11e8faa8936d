//! The text of profile files.

use std::path::Path;
use std::sync::Arc;

use gridloom_text::{Diagnostic, Line, Lines, Location, Word, one_of, parse_number, quoted};

use super::steps::period_too_short;
use super::{Draws, Law, Profile, Series};
use crate::limits::SHORTEST_PERIOD;

const KEYWORDS: [&str; 3] = ["PERIODICITY", "LOOPAFTER", "STOCHASTIC"];
const LAWS: [&str; 9] =
    ["DET", "UNIF", "UNIFORM", "EXP", "EXPONENTIAL", "NORM", "NORMAL", "GAUSS", "GAUSSIAN"];

/// What the platform file adds to the reading of a profile.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dialect {
    /// State profiles of format versions 0 to 3 write -1 for "off".
    pub(crate) negative_is_off: bool,
    /// The `periodicity` attribute of an inline trace.
    pub(crate) period: Option<f64>,
}

#[derive(Default)]
struct Draft {
    points: Vec<(f64, f64)>,
    skipped_first: bool,
    draws: Option<Draws>,
    /// Whether it is a PERIODICITY and not a LOOPAFTER, its length, and its line.
    repeat: Option<(bool, f64, usize)>,
}

impl Dialect {
    pub(crate) fn parse(
        self,
        text: &str,
        file: &Path,
        first: usize,
    ) -> Result<Profile, Diagnostic> {
        let points =
            Vec::with_capacity(memchr::memchr_iter(b'\n', text.as_bytes()).count().min(1 << 20));
        let mut draft = Draft { points, ..Draft::default() };
        for mut line in Lines::new(text, file, first) {
            let Some(word) = line.word().filter(|word| !is_comment(word)) else { continue };
            match parse_number(word.text) {
                Some(date) if draft.draws.is_none() => draft.point(self, &mut line, word, date)?,
                _ => draft.directive(&mut line, word)?,
            }
            if let Some(extra) = line.word().filter(|word| !is_comment(word)) {
                let message = format!("unexpected {} at the end of the line", quoted(extra.text));
                return Err(line
                    .error_at(extra, message)
                    .help("write one date and one value a line"));
            }
        }
        let repeat = draft.repeat.or(self.period.map(|period| (true, period, first)));
        let at = Location::line(file, repeat.map_or(first, |(_, _, line)| line));
        draft.finish(repeat.map(|(is_period, length, _)| (is_period, length))).map_err(|e| e.at(at))
    }
}

impl Draft {
    #[inline]
    fn point(
        &mut self,
        dialect: Dialect,
        line: &mut Line<'_>,
        date_word: Word<'_>,
        date: f64,
    ) -> Result<(), Diagnostic> {
        let (value_word, mut value) = number(line, "a value")?;
        let earliest = self.points.last().map_or(0.0, |last| last.0);
        if date < earliest {
            return Err(line
                .error_at(date_word, format!("date {date} is before {earliest}"))
                .help("dates count from the start of the run; list them in order"));
        }
        if value < 0.0 {
            if dialect.negative_is_off {
                value = 0.0;
            } else if self.points.is_empty() && !std::mem::replace(&mut self.skipped_first, true) {
                return Ok(());
            } else {
                return Err(line
                    .error_at(value_word, format!("value {value} is negative"))
                    .help("write 0 for a resource that is off or stalled"));
            }
        }
        self.points.push((date, value));
        Ok(())
    }

    fn directive(&mut self, line: &mut Line<'_>, word: Word<'_>) -> Result<(), Diagnostic> {
        match (word.text.to_ascii_uppercase().as_str(), &mut self.draws) {
            (keyword @ ("PERIODICITY" | "LOOPAFTER"), _) => {
                if let Some((_, _, earlier)) = self.repeat {
                    let message = format!("line {earlier} already says how the profile repeats");
                    return Err(line.error_at(word, message).help("keep one of the two lines"));
                }
                let (length_word, length) = number(line, "a number of seconds")?;
                if keyword == "LOOPAFTER" && length < 0.0 {
                    return Err(line
                        .error_at(length_word, "the pause is negative")
                        .help("write 0 or more"));
                }
                let is_period = keyword == "PERIODICITY" && length > 0.0;
                self.repeat = Some((is_period, length.max(0.0), line.number()));
            }
            ("STOCHASTIC", None) if self.points.is_empty() => {
                let loops =
                    line.clone().word().is_some_and(|next| next.text.eq_ignore_ascii_case("LOOP"));
                let loop_after = loops.then(|| line.word()).map(|_| 0.0);
                self.draws = Some(Draws { events: Vec::new(), loop_after });
            }
            ("STOCHASTIC", _) => {
                return Err(line
                    .error_at(word, "`STOCHASTIC` is not the first line of the profile")
                    .help("write it once, first, and give every point as laws: `DET 1 DET 0.5`"));
            }
            (_, Some(draws)) => {
                let delay = law(line, word)?;
                let next = line.word().ok_or_else(|| missing(line, "the law of the value"))?;
                draws.events.push((delay, law(line, next)?));
            }
            (keyword, None) => {
                let error = line.parse(word, "a date").expect_err("numbers are read as points");
                return Err(error.or_help(gridloom_text::did_you_mean(keyword, KEYWORDS)));
            }
        }
        Ok(())
    }

    fn finish(self, repeat: Option<(bool, f64)>) -> Result<Profile, Diagnostic> {
        let Some(mut draws) = self.draws else {
            let last_date = self.points.last().map_or(0.0, |last| last.0);
            let period = repeat
                .map(|(is_period, length)| if is_period { length } else { last_date + length });
            return Profile::new(self.points, period);
        };
        match repeat {
            Some((true, _)) => {
                return Err(Diagnostic::error("a stochastic profile cannot have a PERIODICITY")
                    .help("start it with `STOCHASTIC LOOP`, or write LOOPAFTER"));
            }
            Some((false, pause)) => draws.loop_after = Some(pause),
            None => {}
        }
        // A typical pass must take time, or the clock would never leave it.
        let pass: f64 = draws.events.iter().map(|(delay, _)| delay.draw(|| 0.25)).sum();
        if draws.loop_after.is_some_and(|pause| pause + pass < SHORTEST_PERIOD) {
            return Err(period_too_short());
        }
        Ok(Profile(Arc::new(Series::Drawn(draws))))
    }
}

fn law(line: &mut Line<'_>, name: Word<'_>) -> Result<Law, Diagnostic> {
    let upper = name.text.to_ascii_uppercase();
    if !LAWS.contains(&upper.as_str()) {
        let error = line.error_at(name, format!("unknown law {}", quoted(name.text)));
        return Err(error.help(one_of(&upper, &LAWS)));
    }
    let (first_word, first) = number(line, "a parameter of the law")?;
    Ok(match &upper[..3] {
        "DET" => Law::Constant(first),
        "EXP" if first > 0.0 => Law::Exponential(first),
        "EXP" => {
            let error =
                line.error_at(first_word, "the rate of an exponential law must be positive");
            return Err(error.help("the rate is the inverse of the mean"));
        }
        "UNI" => Law::Uniform(first, number(line, "the law's upper limit")?.1),
        _ => Law::Normal(first, number(line, "the law's standard deviation")?.1),
    })
}

#[inline]
fn number<'a>(line: &mut Line<'a>, what: &str) -> Result<(Word<'a>, f64), Diagnostic> {
    let word = line.word().ok_or_else(|| missing(line, what))?;
    Ok((word, line.parse(word, what)?))
}

#[cold]
fn missing(line: &Line<'_>, what: &str) -> Diagnostic {
    line.error_at_end(format!("the line ends where {what} should be"))
        .help("complete the line; if the file was cut short, copy it again")
}

#[inline]
fn is_comment(word: &Word<'_>) -> bool {
    matches!(word.text.as_bytes().first(), Some(b'#' | b'%'))
}
