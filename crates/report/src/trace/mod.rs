//! Streamed traces.
//!
//! Time is cut into windows. The use of a resource in a window is known only at its end and is
//! written at its start, so the window's other lines wait in memory and the file stays in order.

mod chrome;
mod csv;
mod paje;

use std::io::{self, Write};
use std::path::Path;

use gridloom_text::{Diagnostic, Location, OutputFile};

use crate::OrderedMap;
use crate::event::{Category, Event, Names, Resource};

/// A smaller change of rate is rounding noise.
const SAME_RATE: f64 = 1e-10;

/// A new rate of use, in flops or bytes a second.
#[derive(Clone, Copy)]
struct RateChange {
    resource: Resource,
    category: Category,
    date: f64,
    rate: f64,
    /// The rate until now, and when it began.
    before: f64,
    since: f64,
}

/// Where a format writes.
struct Pen<'a> {
    names: &'a Names,
    /// Lines dated `start`, or with no date.
    early: &'a mut Vec<u8>,
    start: f64,
    /// Lines of the window's own dates.
    late: &'a mut Vec<u8>,
}

trait Format {
    fn opening(&self) -> String;
    fn event(&mut self, pen: &mut Pen<'_>, now: f64, event: Event<'_>) -> io::Result<()>;
    fn rate(&mut self, pen: &mut Pen<'_>, change: RateChange) -> io::Result<()>;
    fn closing(&mut self, _pen: &mut Pen<'_>, _now: f64) -> io::Result<()> {
        Ok(())
    }
}

#[derive(Default)]
struct Use {
    amount: f64,
    rate: f64,
    since: f64,
}

pub(crate) struct Tracer {
    format: Box<dyn Format>,
    file: OutputFile,
    /// The first failure to write, which is reported at the end.
    written: io::Result<()>,
    start: f64,
    early: Vec<u8>,
    late: Vec<u8>,
    /// What is in use, or was in the last window.
    uses: OrderedMap<(Resource, Category), Use>,
}

impl Tracer {
    pub(crate) fn create(path: &Path) -> Result<Self, Diagnostic> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format: Box<dyn Format> = match extension.as_str() {
            "paje" | "trace" => Box::<paje::Paje>::default(),
            "json" => Box::<chrome::Chrome>::default(),
            "csv" => Box::<csv::Csv>::default(),
            _ => {
                return Err(Diagnostic::error("the name of a trace must say its format")
                    .at(Location::file(path))
                    .help("end it in .paje, .json (Chrome and Perfetto) or .csv"));
            }
        };
        let (early, file) = (format.opening().into_bytes(), OutputFile::create(path)?);
        Ok(Self {
            format,
            file,
            written: Ok(()),
            start: 0.0,
            early,
            late: Vec::new(),
            uses: OrderedMap::default(),
        })
    }

    fn write(
        &mut self,
        names: &Names,
        line: impl FnOnce(&mut dyn Format, &mut Pen<'_>) -> io::Result<()>,
    ) {
        let mut pen =
            Pen { names, early: &mut self.early, start: self.start, late: &mut self.late };
        line(&mut *self.format, &mut pen).expect("writing to memory cannot fail");
    }

    pub(crate) fn hear(&mut self, names: &Names, now: f64, event: Event<'_>) {
        self.write(names, |format, pen| format.event(pen, now, event));
    }

    pub(crate) fn book(&mut self, resource: Resource, category: Category, amount: f64) {
        self.uses.entry((resource, category)).or_default().amount += amount;
    }

    /// Every running action must have been booked up to `now`.
    pub(crate) fn close_window(&mut self, names: &Names, now: f64) {
        if now > self.start {
            let length = now - self.start;
            self.update_rates(names, |amount| amount / length);
        }
        self.flush();
        self.start = now;
    }

    fn update_rates(&mut self, names: &Names, rate_of: impl Fn(f64) -> f64) {
        let (mut uses, date) = (std::mem::take(&mut self.uses), self.start);
        uses.retain(|&(resource, category), used| {
            let rate = rate_of(std::mem::take(&mut used.amount));
            if (rate - used.rate).abs() > SAME_RATE * rate {
                let change = RateChange {
                    resource,
                    category,
                    date,
                    rate,
                    before: used.rate,
                    since: used.since,
                };
                self.write(names, |format, pen| format.rate(pen, change));
                (used.rate, used.since) = (rate, date);
            }
            rate > 0.0
        });
        self.uses = uses;
    }

    fn flush(&mut self) {
        for lines in [&mut self.early, &mut self.late] {
            if self.written.is_ok() {
                self.written = self.file.write_all(lines);
            }
            lines.clear();
        }
    }

    pub(crate) fn finish(mut self, names: &Names, now: f64) -> Result<(), Diagnostic> {
        self.close_window(names, now);
        self.update_rates(names, |_| 0.0);
        self.write(names, |format, pen| format.closing(pen, now));
        self.flush();
        self.file.commit(self.written)
    }
}

/// The name of the variable that holds a resource's use by a category.
fn use_name(names: &Names, resource: Resource, category: Category) -> String {
    let unit = match resource {
        Resource::Host(_) => "flops",
        Resource::Link(_) => "bytes",
    };
    format!("{unit}:{}", names.category_name(category))
}
