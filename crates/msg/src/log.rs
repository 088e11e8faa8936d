//! Logs through `tracing`, stamped with the simulated date, the host and the process.
//!
//! ```
//! gridloom_msg::log::init();
//! # fn body(p: gridloom_msg::Process, job: u32) {
//! gridloom_msg::log::info!("starting job {job}");
//! # }
//! ```
//!
//! ```text
//! [    1.095484] bob/worker INFO starting job 7
//! ```
//!
//! `RUST_LOG` chooses what is shown, as in `debug` or `warn,my_study=trace`; the default is `info`.

use std::fmt;
use std::io::{self, Write};

use gridloom_simix::current;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
pub use tracing::{debug, error, info, trace, warn};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, format};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;

/// Sends logs to standard error, in the order of the processes whatever the number of threads.
/// It does nothing if the program already has a `tracing` subscriber.
pub fn init() {
    let wanted = std::env::var("RUST_LOG").ok().filter(|directives| !directives.trim().is_empty());
    let parsed = wanted.and_then(|directives| {
        directives
            .parse()
            .inspect_err(|error| eprintln!("warning: RUST_LOG is ignored: {error}"))
            .ok()
    });
    let filter: Targets = parsed.unwrap_or_else(|| Targets::new().with_default(LevelFilter::INFO));
    let layer = tracing_subscriber::fmt::layer().event_format(Stamped).with_writer(|| InOrder);
    let _ = tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(layer).with(filter),
    );
}

/// The format of [`init`], for a subscriber of your own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stamped;

impl<S, N> FormatEvent<S, N> for Stamped
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: format::Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        if let Some((now, host, process)) = current::identity() {
            write!(out, "[{now:12.6}] {host}/{process} ")?;
        }
        write!(out, "{} ", event.metadata().level())?;
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}

struct InOrder;

impl Write for InOrder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if current::remark(|| format!("logs {}", String::from_utf8_lossy(bytes).trim_end())) {
            return Ok(bytes.len());
        }
        let line = bytes.to_vec();
        // A closed pipe must not stop the run.
        current::in_order(move || _ = io::stderr().write_all(&line));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
