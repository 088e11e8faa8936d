//! How long a transfer takes with the network to itself, under any network model.

use gridloom_platform::{HostId, Platform};
use gridloom_surf::{Config, Engine, Event, Outcome, StartError};

/// Times transfers under the models that `surf` cannot estimate, by running them aside.
pub(crate) struct Prober {
    platform: Platform,
    config: Config,
    idle: Option<Engine>,
}

impl Prober {
    pub(crate) fn new(platform: &Platform, config: &Config) -> Self {
        Self { platform: platform.clone(), config: config.clone(), idle: None }
    }

    /// In seconds; infinite if the bytes cannot get there.
    pub(crate) fn duration(
        &mut self,
        engine: &mut Engine,
        (from, to): (HostId, HostId),
        bytes: f64,
    ) -> f64 {
        match engine.estimate_transfer(from, to, bytes) {
            Ok(estimate) => estimate.duration,
            Err(StartError::Unsupported(_)) => self.probe(from, to, bytes).unwrap_or(f64::INFINITY),
            Err(_) => f64::INFINITY,
        }
    }

    fn probe(&mut self, from: HostId, to: HostId, bytes: f64) -> Option<f64> {
        let mut engine =
            self.idle.take().or_else(|| Engine::new(&self.platform, &self.config).ok())?;
        let start = engine.now();
        engine.transfer(from, to, bytes, None, 0).ok()?;
        while engine.advance() {
            if let Some(Event::Ended { outcome, .. }) = engine.next_event() {
                let seconds = engine.now().since(start);
                // With profiles, the next probe must start from date 0 again.
                self.idle = (self.platform.profiles().len() == 0).then_some(engine);
                return (outcome == Outcome::Finished).then_some(seconds);
            }
        }
        None
    }
}
