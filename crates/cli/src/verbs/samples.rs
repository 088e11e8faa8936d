//! `gridloom samples`.

use std::path::PathBuf;

use clap::Args;
use gridloom_text::{Diagnostic, Location, write_whole};

use crate::failure::Failure;
use crate::output;

const SAMPLES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/samples.rs"));

/// Write the sample platforms, scenarios and programs that the examples use
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// The folder; a file that is already there is left as it is
    #[arg(short, long, value_name = "DIR", default_value = "platforms")]
    output: PathBuf,
}

const EXAMPLES: &str = "\
Example:
  gridloom samples
  gridloom replay platforms/cluster.xml platforms/stencil.txt \\
      --report report.html";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut written = 0;
        for (name, content) in SAMPLES {
            let path = self.output.join(name);
            if path.symlink_metadata().is_ok() {
                continue;
            }
            path.parent().into_iter().try_for_each(std::fs::create_dir_all).map_err(|error| {
                Diagnostic::error(format!("cannot make its folder: {error}"))
                    .at(Location::file(&path))
                    .help("name another with -o")
            })?;
            write_whole(&path, |out| out.write_all(content))?;
            written += 1;
        }
        let (files, kept) = (output::counted(written, "file"), SAMPLES.len() - written);
        let others =
            if kept == 0 { String::new() } else { format!(", and left {kept} that it had") };
        Ok(output::result(format_args!("wrote {files} in {}{others}", self.output.display()))?)
    }
}
