//! Options that mean the same in every verb.

use std::path::Path;
use std::time::Duration;

use clap::Args;
use gridloom_msg::{Simulation, SimulationBuilder};
use gridloom_platform::units::Quantity;
use gridloom_platform::{Loader, Platform};
use gridloom_surf::Config;
use gridloom_text::{Diagnostic, Diagnostics, Location};

use crate::output;

#[derive(Args)]
pub(crate) struct Settings {
    /// Set a parameter of the models, with SimGrid's keys; it wins over the platform's own
    #[arg(long = "cfg", value_name = "KEY:VALUE")]
    pairs: Vec<String>,
}

impl Settings {
    pub(crate) fn config(&self) -> Result<Config, Diagnostic> {
        let mut config = Config::new();
        gridloom_packet::enable(&mut config);
        self.pairs.iter().try_for_each(|pairs| config.apply(pairs).map(drop))?;
        Ok(config)
    }

    /// Whether a key of the flow or packet models is among them.
    pub(crate) fn concern_the_network(&self) -> bool {
        let text = self.pairs.join(",").to_ascii_lowercase();
        text.contains("network/") || text.contains("packet/")
    }

    pub(crate) fn loader(&self) -> Result<Loader, Diagnostic> {
        Ok(self.config()?.loader())
    }

    /// Loads a platform, checks its settings and prints the warnings.
    pub(crate) fn load(&self, path: &Path) -> Result<Platform, Diagnostics> {
        let platform = self.loader()?.load(path)?;
        output::problems(platform.warnings());
        output::problems(&self.config()?.check(&platform)?);
        Ok(platform)
    }

    /// As `load`, for a verb that needs hosts.
    pub(crate) fn load_hosts(&self, path: &Path) -> Result<Platform, Diagnostics> {
        let platform = self.load(path)?;
        if platform.hosts().len() == 0 {
            let error = Diagnostic::error("the file declares no host").at(Location::file(path));
            return Err(error.help("give the platform file here, not the deployment file").into());
        }
        Ok(platform)
    }
}

#[derive(Args)]
pub(crate) struct Run {
    #[command(flatten)]
    pub(crate) settings: Settings,
    /// Seed the random choices; the same seed gives the same results
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub(crate) seed: u64,
    /// Run the processes' code on this many threads; results do not change
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: u16,
    /// Print the result as one JSON object
    #[arg(long)]
    pub(crate) json: bool,
}

impl Run {
    pub(crate) fn builder(&self, platform: Platform) -> Result<SimulationBuilder, Diagnostic> {
        Ok(Simulation::builder(platform)
            .config(self.settings.config()?)
            .seed(self.seed)
            .threads(self.threads.into()))
    }
}

/// Parses a duration: seconds, or a number with a unit.
pub(crate) fn seconds(text: &str) -> Result<f64, Diagnostic> {
    Quantity::Time.parse(text)
}

/// As [`seconds`], on the wall clock.
pub(crate) fn real_time(text: &str) -> Result<Duration, Diagnostic> {
    match seconds(text)? {
        seconds @ 1e-3..=1e8 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(Diagnostic::error("it must be from 1ms to 1e8 seconds")),
    }
}

/// Parses a size: bytes, or a number with a unit.
pub(crate) fn bytes(text: &str) -> Result<f64, Diagnostic> {
    Quantity::Size.parse(text)
}
