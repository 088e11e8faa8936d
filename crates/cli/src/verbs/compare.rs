//! `gridloom compare`.

use std::path::PathBuf;

use clap::Args;
use gridloom_report::{Report, Totals};
use serde_json::json;

use crate::failure::Failure;
use crate::output;

/// Show two reports side by side, with their differences
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A file that --report wrote
    #[arg(value_name = "A.html")]
    first: PathBuf,
    /// Another
    #[arg(value_name = "B.html")]
    second: PathBuf,
    /// Where to write the comparison
    #[arg(short, long, value_name = "OUT.html")]
    output: PathBuf,
    /// Print the figures of the two runs as one JSON object
    #[arg(long)]
    json: bool,
}

const EXAMPLES: &str = "\
Example:
  gridloom replay platforms/cluster.xml platforms/stencil.txt --report a.html
  gridloom replay platforms/cluster.xml platforms/stencil.txt \\
      --report b.html --cfg network/model:CM02
  gridloom compare a.html b.html -o both.html";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let paths = [self.first.as_path(), self.second.as_path()];
        output::check_outputs([self.output.as_path()], paths)?;
        let mut reports = [Report::load(paths[0])?, Report::load(paths[1])?];
        if reports[0].title() == reports[1].title() {
            reports
                .iter_mut()
                .zip(paths)
                .for_each(|(report, path)| report.set_title(&path.to_string_lossy()));
        }
        reports[0].save_comparison(&reports[1], &self.output)?;
        let [first, second] = reports.each_ref().map(Report::totals);
        if self.json {
            let figures = |run: &Totals| json!({"end_time": run.end_time, "failure": run.failure, "flops": run.flops, "transfers": run.messages, "bytes": run.bytes});
            return Ok(output::result(json!({"a": figures(&first), "b": figures(&second)}))?);
        }
        let rows = [(&reports[0], first), (&reports[1], second)].map(|(report, run)| {
            let link = run
                .busiest_link
                .map(|(name, share)| format!("; busiest link {name}, at {:.0}%", share * 100.0));
            (
                report.title(),
                format!(
                    "{} at {:.9} s{}",
                    if run.failure.is_some() { "FAILS" } else { "ends" },
                    run.end_time,
                    link.unwrap_or_default()
                ),
            )
        });
        Ok(output::result(output::table(&rows))?)
    }
}
