//! `gridloom packet`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use gridloom_packet::{FlowResult, Profile, Results, Scenario, Weighting};
use gridloom_platform::units::Quantity::{Bandwidth, Size, Time};
use gridloom_report::{Axis, Chart, Section};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::nats::{self, Backend};
use crate::{options, output};

/// The share of the run that a pilot covers, to make a profile.
const PILOT: f64 = 0.1;
const PARTITIONS_FOR_WORKERS: u16 = 4;
const MOST_FLOWS_LISTED: usize = 20;

/// Run a scenario of traffic, packet by packet
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A TOML file that names a platform and describes its traffic
    scenario: PathBuf,
    /// Run for this long, and not for the scenario's duration
    #[arg(long, value_name = "TIME", value_parser = options::seconds)]
    duration: Option<f64>,
    /// Seed the random choices; the same seed gives the same results
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Split the network in this many parts, by default one for each thread; results do not change
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    partitions: Option<u16>,
    /// How to weigh nodes when splitting
    #[arg(
        long,
        value_enum,
        value_name = "HOW",
        default_value = "place",
        default_value_if("profile", clap::builder::ArgPredicate::IsPresent, "profile")
    )]
    partition: Method,
    /// Take the profile from this file of --records, and not from a pilot run
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Write a CSV record of each flow at each node
    #[arg(long, value_name = "FILE")]
    records: Option<PathBuf>,
    /// Write the packets of --pcap-link, for Wireshark
    #[arg(long, value_name = "FILE", requires = "pcap_link")]
    pcap: Option<PathBuf>,
    /// The link to capture
    #[arg(long, value_name = "LINK", requires = "pcap")]
    pcap_link: Option<String>,
    /// Write an HTML report that works offline
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    backend: Backend,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    /// By the bandwidth of their links
    Top,
    /// By the traffic that the scenario predicts
    Place,
    /// By the packets of an earlier run
    Profile,
}

const EXAMPLES: &str = "\
To run any other simulation packet by packet, give its verb `--cfg network/model:packet`.

Examples:
  gridloom packet platforms/packet/dumbbell.toml --pcap run.pcap \\
      --pcap-link bottleneck
  gridloom packet platforms/packet/web-30.toml --threads 2 --records flows.csv
  gridloom packet platforms/packet/web-30.toml --partition profile \\
      --profile flows.csv --nats nats://127.0.0.1:4222";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let scenario = Scenario::load(&self.scenario)?;
        output::problems(&scenario.warnings());
        let outputs =
            [&self.records, &self.pcap, &self.report].into_iter().flatten().map(PathBuf::as_path);
        output::check_outputs(outputs, scenario.files().chain(self.profile.as_deref()))?;
        let (duration, threads) =
            (self.duration.unwrap_or(scenario.duration()), self.backend.threads());
        let study = scenario.study().seed(self.seed).duration(duration);
        let partitions =
            self.partitions.map_or(threads.unwrap_or(PARTITIONS_FOR_WORKERS.into()), usize::from);
        let weighting = match (self.partition, &self.profile) {
            (Method::Top | Method::Place, Some(_)) => {
                let error = gridloom_text::Diagnostic::error(
                    "this way to split the network uses no profile",
                );
                return Err(error
                    .help("add `--partition profile`, or leave `--profile` out")
                    .into());
            }
            (Method::Top, _) => Weighting::Top,
            (Method::Profile, Some(path)) => Weighting::Profile(Profile::load(path)?),
            (Method::Profile, None) if partitions > 1 => {
                let pilot = study
                    .clone()
                    .duration(PILOT * duration)
                    .records(true)
                    .build()?
                    .run(1)?
                    .profile();
                if pilot.is_empty() { Weighting::Place } else { Weighting::Profile(pilot) }
            }
            _ => Weighting::Place,
        };
        let study = study.partitions(partitions, weighting).records(self.records.is_some());
        let traffic =
            self.pcap_link.iter().fold(study, |study, link| study.capture(link)).build()?;
        threads.into_iter().for_each(|threads| traffic.prepare(threads));
        let (outcome, workers) = self.backend.run(&traffic)?;
        let results = traffic.results(&outcome);
        self.records.iter().try_for_each(|path| results.write_records(path))?;
        if let Some(path) = &self.pcap {
            results.write_pcap(path)?.into_iter().for_each(output::note);
        }
        if let Some(path) = &self.report {
            let name = self.scenario.file_name().unwrap_or_default().display();
            Section::save_page(&[section(&results)], &format!("Packets: {name}"), path)?;
        }
        if self.json {
            let mut json = to_json(&results);
            json["duration"] = duration.into();
            json["workers"] = workers.iter().map(nats::timesheet_json).collect();
            return Ok(output::result(json)?);
        }
        let rows: Vec<_> =
            summary(&results).into_iter().chain(workers.iter().map(nats::timesheet_row)).collect();
        Ok(output::result(output::table(&rows))?)
    }
}

fn protocol(flow: &FlowResult) -> &'static str {
    if flow.is_udp { "udp" } else { "tcp" }
}

fn name(flow: &FlowResult) -> String {
    format!("{} {} to {}", protocol(flow), flow.from.escape_debug(), flow.to.escape_debug())
}

fn section(results: &Results) -> Section {
    let rows = summary(results).into_iter().map(<[String; 2]>::from);
    let header = ["what", "result"].map(String::from);
    let mut section = Section::new("Traffic").table([header].into_iter().chain(rows));
    let flows = &results.flows[..results.flows.len().min(MOST_FLOWS_LISTED)];
    if !flows.is_empty() {
        let names = Axis::categories("flow", flows.iter().map(name));
        let goodputs = (0..).map(f64::from).zip(flows.iter().map(|flow| flow.goodput));
        let chart = Chart::new("Goodput", names, Axis::linear("bytes a second"));
        section = section.chart(chart.bars("goodput", goodputs));
    }
    let loads = &results.partitioning.loads;
    if loads.len() > 1 {
        let numbers = Axis::categories("partition", (0..loads.len()).map(|part| part.to_string()));
        let events = (0..).map(f64::from).zip(loads.iter().map(|&events| events as f64));
        let chart = Chart::new("Load of each partition", numbers, Axis::linear("events"));
        section = section.chart(chart.bars("events", events));
    }
    section
}

fn summary(results: &Results) -> Vec<(String, String)> {
    let Results { flows, web, hops, drops, partitioning, .. } = results;
    let mut rows = Vec::new();
    for flow in flows.iter().take(MOST_FLOWS_LISTED) {
        let (bytes, goodput) = (Size.display(flow.bytes as f64), Bandwidth.display(flow.goodput));
        let end =
            flow.end.map(|date| ("done", date)).or(flow.gave_up.map(|date| ("given up", date)));
        let end = end.map_or(String::new(), |(how, date)| format!(", {how} at {date:.6} s"));
        rows.push((
            name(flow),
            format!(
                "{bytes} at {goodput}, {} {}{end}",
                flow.losses,
                if flow.is_udp { "lost or under way" } else { "resent" }
            ),
        ));
    }
    if flows.len() > MOST_FLOWS_LISTED {
        let total = Size.display(flows.iter().map(|flow| flow.bytes as f64).sum());
        rows.push((format!("all {} flows", flows.len()), format!("{total}; --json lists each")));
    }
    for group in web {
        let mean = group
            .mean_time
            .map_or(String::new(), |mean| format!(" in {} each", Time.display(mean)));
        rows.push((
            "web".into(),
            format!(
                "{} requests answered{mean}, {} failed, {}",
                group.completed,
                group.failed,
                Size.display(group.bytes as f64)
            ),
        ));
    }
    rows.push(("packet hops".into(), hops.to_string()));
    let causes = [
        (drops.queue, "at queues"),
        (drops.loss, "at random"),
        (drops.failure, "on failed links"),
        (drops.no_route, "for want of a route"),
    ];
    let causes: Vec<_> = causes
        .iter()
        .filter(|cause| cause.0 > 0)
        .map(|(count, cause)| format!("{count} {cause}"))
        .collect();
    rows.push((
        "dropped".into(),
        if causes.is_empty() { "none".into() } else { causes.join(", ") },
    ));
    if partitioning.loads.len() > 1 {
        let lookahead =
            partitioning.lookahead.map_or("unbounded".into(), |least| Time.display(least));
        rows.push((
            "partitions".into(),
            format!(
                "{}, imbalance {:.3}, lookahead {lookahead}",
                partitioning.loads.len(),
                partitioning.imbalance
            ),
        ));
    }
    rows
}

fn to_json(results: &Results) -> Value {
    let Results { flows, web, hops, drops, events, digest, partitioning, .. } = results;
    let flow = |flow: &FlowResult| {
        let FlowResult { from, to, start, end, gave_up, bytes, goodput, losses, .. } = flow;
        json!({ "protocol": protocol(flow), "from": from, "to": to, "start": start, "end": end, "gave_up": gave_up, "bytes": bytes, "goodput": goodput, "losses": losses })
    };
    let web = web.iter().map(|it| json!({ "completed": it.completed, "failed": it.failed, "bytes": it.bytes, "mean_time": it.mean_time }));
    json!({
        "flows": flows.iter().map(flow).collect::<Value>(),
        "web": web.collect::<Value>(),
        "hops": hops,
        "drops": { "queue": drops.queue, "loss": drops.loss, "failure": drops.failure, "no_route": drops.no_route },
        "events": events,
        "digest": digest.to_string(),
        "partitions": partitioning.loads.len(),
        "loads": partitioning.loads,
        "imbalance": partitioning.imbalance,
        "lookahead": partitioning.lookahead,
        "windows": partitioning.windows,
    })
}
