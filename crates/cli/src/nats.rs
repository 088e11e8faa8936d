//! What the verbs that use NATS share: the choice of a back end, the way in, and workers' timesheets.

use std::env;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use gridloom_pdes::nats::{Coordinator, Server, Timesheet};
use gridloom_pdes::{Outcome, Portable, Simulation};
use serde_json::{Value, json};

use crate::options::real_time;
use crate::output;
use crate::progress::Bar;

/// Where a parallel model runs.
#[derive(Args)]
pub(crate) struct Backend {
    /// Run on this many threads; results do not change
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: u16,
    /// Run on the workers of this NATS server; the same command resumes an interrupted run
    #[arg(long, value_name = "URL", conflicts_with = "threads")]
    nats: Option<String>,
    /// How long a worker may be silent before its work goes to another
    #[arg(long, value_name = "TIME", value_parser = real_time, default_value = "10s", requires = "nats")]
    lease: Duration,
    #[command(flatten)]
    access: Access,
}

impl Backend {
    /// `None` on workers.
    pub(crate) fn threads(&self) -> Option<usize> {
        self.nats.is_none().then_some(self.threads.into())
    }

    pub(crate) fn run<M: Portable>(
        &self,
        model: &M,
    ) -> Result<(Outcome<M::State>, Vec<Timesheet>), gridloom_pdes::Error> {
        let bar = Bar::new();
        let progress = |fraction| bar.iter().for_each(|bar| bar.set(fraction));
        let simulation = Simulation::new(model).threads(self.threads.into()).on_progress(&progress);
        match &self.nats {
            None => Ok((simulation.run()?, Vec::new())),
            Some(url) => Coordinator::new(self.access.server(url))
                .lease(self.lease)
                .on_notice(|notice| output::note(notice))
                .run(&simulation),
        }
    }
}

/// The verb must have an argument `nats`, the URL.
#[derive(Args)]
#[command(next_help_heading = "NATS access")]
pub(crate) struct Access {
    /// Log in with this .creds file, or this file that holds an NKey seed
    #[arg(long, value_name = "FILE", requires = "nats")]
    creds: Option<PathBuf>,
    /// Insist on TLS, and trust the authorities in this PEM file
    #[arg(long, value_name = "FILE", requires = "nats")]
    tls_ca: Option<PathBuf>,
    /// Insist on TLS, and show the certificate in this PEM file
    #[arg(long, value_name = "FILE", requires_all = ["nats", "tls_key"])]
    tls_cert: Option<PathBuf>,
    /// The private key of that certificate
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

impl Access {
    /// Secrets may come from the environment, where other users cannot see them.
    pub(crate) fn server(&self, url: &str) -> Server {
        let mut server = Server::new(url);
        if let Ok(user) = env::var("NATS_USER") {
            server = server.user(user, env::var("NATS_PASSWORD").unwrap_or_default());
        } else if let Ok(token) = env::var("NATS_TOKEN") {
            server = server.token(token);
        }
        server = self.creds.clone().into_iter().fold(server, Server::credentials);
        server = self.tls_ca.clone().into_iter().fold(server, Server::authority);
        match self.tls_cert.clone().zip(self.tls_key.clone()) {
            Some((certificate, key)) => server.certificate(certificate, key),
            None => server,
        }
    }
}

pub(crate) fn timesheet_json(sheet: &Timesheet) -> Value {
    json!({
        "name": sheet.name,
        "deferred": sheet.deferred.as_secs_f64(),
        "import": sheet.import.as_secs_f64(),
        "application": sheet.application.as_secs_f64(),
        "finalize": sheet.finalize.as_secs_f64(),
        "leases": sheet.leases,
        "cached": sheet.cached,
        "taken_over": sheet.taken_over,
        "refused": sheet.refused,
    })
}

pub(crate) fn timesheet_row(sheet: &Timesheet) -> (String, String) {
    let Timesheet { deferred, import, application, finalize, .. } = sheet;
    let Timesheet { leases, cached, taken_over, refused, .. } = sheet;
    let text = format!(
        "deferred {deferred:.2?}, import {import:.2?}, application {application:.2?}, \
         finalize {finalize:.2?}; leases {leases}, cached {cached}, taken over {taken_over}, \
         refused {refused}"
    );
    (sheet.name.escape_debug().to_string(), text)
}
