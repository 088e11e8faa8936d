//! `gridloom convert`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use gridloom_text::write_whole;

use crate::failure::Failure;
use crate::options::Settings;
use crate::output;

/// Write a platform or a deployment of any version as clean 4.1 XML, or a platform as DOT
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A SimGrid platform or deployment file, of version 0 to 4.1
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where to write; profiles go to a folder beside it. Without it, standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// By default DOT if OUT ends in .dot or .gv, and XML otherwise
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Xml,
    Dot,
}

const EXAMPLES: &str = "\
Examples:
  gridloom convert platforms/grid.xml -o clean.xml
  gridloom convert platforms/grid.xml -o grid.dot && dot -Tsvg -O grid.dot";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let platform = self.settings.load(&self.input)?;
        output::check_outputs(self.output.as_deref(), platform.files())?;
        let extension = self.output.as_ref().and_then(|path| path.extension());
        let is_dot = extension.is_some_and(|extension| {
            ["dot", "gv"].iter().any(|dot| extension.eq_ignore_ascii_case(dot))
        });
        match (self.format.unwrap_or(if is_dot { Format::Dot } else { Format::Xml }), &self.output)
        {
            (Format::Xml, Some(path)) => platform.save(path)?,
            (Format::Xml, None) => output::result(platform.to_xml()?.trim_end())?,
            (Format::Dot, Some(path)) => {
                write_whole(path, |out| out.write_all(platform.to_dot().as_bytes()))?
            }
            (Format::Dot, None) => output::result(platform.to_dot().trim_end())?,
        }
        Ok(())
    }
}
