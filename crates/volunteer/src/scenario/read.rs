//! The keys of a scenario file: its top level, the client, the network and the projects.

use std::sync::Arc;

use gridloom_msg::platform::units::Quantity;
use gridloom_scenario::{Bounds, Document, Files, Law, Table};
use gridloom_text::{Diagnostic, Source, quoted};

use super::population;
use super::{Batch, ClientSettings, DELAY, Downtime, MOST_HOSTS, Project, SPAN, SPEED, Scenario};
use crate::network::Network;
use crate::{DeadlineAware, DebtScheduler, EarliestDeadline, FirstCome, RoundRobin};

type Result<T> = std::result::Result<T, Diagnostic>;

const HOUR: f64 = 3600.0;
const MOST_PROJECTS: usize = 1000;
const MOST_COPIES: u32 = 1000;
const SIZE: Bounds = Bounds(Some(Quantity::Size), 0.0, 1e15);
const BANDWIDTH: Bounds = Bounds(Some(Quantity::Bandwidth), 1.0, 1e15);

pub(super) fn scenario(source: &Source) -> Result<Scenario> {
    let document = Document::parse(source, 1)?;
    let top = document.top();
    top.allow(&["version", "duration", "hosts", "availability", "client", "network", "project"])?;
    let duration = top.require("duration", "\"7d\"")?.amount(SPAN)?;
    let (client, network) = (client(&top.section("client")?)?, network(&top.section("network")?)?);
    let projects = projects(&top)?;

    let (hosts, mut files) = (top.section("hosts")?, Files::beside(source.path()));
    let hardware = population::hardware(&hosts, &mut files)?;
    let availability = population::availability(&top.section("availability")?, &mut files)?;
    let listed = hardware.listed().or(availability.listed()).unwrap_or(1);
    let hosts = hosts.count_or("count", 1..=MOST_HOSTS, listed as u32)?;
    let files = files.into_paths();
    Ok(Scenario { duration, hosts, hardware, availability, client, network, projects, files })
}

fn client(table: &Table<'_>) -> Result<ClientSettings> {
    table.allow(&["policy", "buffer", "period", "min_backoff", "max_backoff", "abort_late"])?;
    let policies = ["debt", "round-robin", "earliest-deadline"];
    let min_backoff = table.amount_or("min_backoff", SPAN, 60.0)?;
    let longer = Bounds(SPAN.0, min_backoff, SPAN.2);
    Ok(ClientSettings {
        policy: match table.get("policy").map(|entry| entry.choice(&policies)).transpose()? {
            Some("round-robin") => Arc::new(RoundRobin),
            Some("earliest-deadline") => Arc::new(EarliestDeadline),
            _ => Arc::new(DebtScheduler),
        },
        buffer: table.amount_or("buffer", DELAY, 2.4 * HOUR)?,
        period: table.amount_or("period", SPAN, HOUR)?,
        min_backoff,
        max_backoff: table.amount_or("max_backoff", longer, min_backoff.max(4.0 * HOUR))?,
        aborts_late: table.get("abort_late").map_or(Ok(true), |entry| entry.flag())?,
    })
}

fn network(table: &Table<'_>) -> Result<Network> {
    let model = table.get("model").map(|entry| entry.choice(&["constant", "uniform", "flows"]));
    Ok(match model.transpose()? {
        Some("uniform") => {
            table.allow(&["model", "min", "max"])?;
            let min = table.amount_or("min", DELAY, 0.0)?;
            let max = table.require("max", "\"1s\"")?.amount(Bounds(DELAY.0, min, DELAY.2))?;
            Network::Delay(Law::Uniform { min, max })
        }
        Some("flows") => {
            table.allow(&["model", "download", "upload", "latency", "server_bandwidth"])?;
            Network::Flows {
                download: table.amount_or("download", BANDWIDTH, 1.25e6)?,
                upload: table.amount_or("upload", BANDWIDTH, 1.25e5)?,
                latency: table.amount_or("latency", DELAY, 0.02)?,
                server_bandwidth: table.amount_or("server_bandwidth", BANDWIDTH, 1.25e7)?,
            }
        }
        _ => {
            table.allow(&["model", "delay"])?;
            Network::Delay(Law::Constant(table.amount_or("delay", DELAY, 0.1)?))
        }
    })
}

fn projects(top: &Table<'_>) -> Result<Vec<Project>> {
    let list = top.require("project", r#"[{ name = "a", task_time = "2h", deadline = "7d" }]"#)?;
    let tables = top.sections("project")?;
    if !(1..=MOST_PROJECTS).contains(&tables.len()) {
        return Err(list
            .error(format!("there are {} projects", tables.len()))
            .help(format!("give from 1 to {MOST_PROJECTS}")));
    }
    let mut projects = Vec::new();
    for table in &tables {
        projects.push(project(table, &projects)?);
    }
    let total: f64 = projects.iter().map(|project| project.share).sum();
    projects.iter_mut().for_each(|project| project.share /= total);
    Ok(projects)
}

fn project(table: &Table<'_>, earlier: &[Project]) -> Result<Project> {
    table.allow(&[
        "name",
        "share",
        "policy",
        "task_time",
        "reference_speed",
        "deadline",
        "checkpoint",
        "replication",
        "quorum",
        "max_copies",
        "max_tasks",
        "error_rate",
        "input_size",
        "output_size",
        "batch",
        "downtime",
    ])?;
    let entry = table.require("name", "\"SETI\"")?;
    let name = entry.text()?;
    if name.trim().is_empty() || name.contains(char::is_control) {
        return Err(entry
            .error("the name is empty or not printable")
            .help("write one line of text"));
    }
    if earlier.iter().any(|project| project.name == name) {
        return Err(entry.error(format!("{} is used twice", quoted(name))).help("rename one"));
    }
    let policy = table.get("policy").map(|entry| entry.choice(&["first-come", "deadline-aware"]));
    let quorum = table.count_or("quorum", 1..=MOST_COPIES, 1)?;
    let replication = table.count_or("replication", quorum..=MOST_COPIES, quorum)?;
    let copies = table.get("replication").or_else(|| table.get("quorum"));
    let batches = table.sections("batch")?.iter().map(batch).collect::<Result<_>>();
    let mut batches: Vec<Batch> = batches?;
    batches.sort_by(|a, b| a.at.total_cmp(&b.at));
    Ok(Project {
        name: name.into(),
        share: table.amount_or("share", Bounds(None, 1e-6, 1e9), 100.0)?,
        policy: match policy.transpose()? {
            Some("deadline-aware") => || Box::new(DeadlineAware),
            _ => || Box::new(FirstCome),
        },
        task_time: table.require("task_time", "\"2h\"")?.law(SPAN)?,
        reference_speed: table.amount_or("reference_speed", SPEED, 1e9)?,
        deadline: table.require("deadline", "\"7d\"")?.amount(SPAN)?,
        checkpoint: match table.get("checkpoint") {
            Some(entry) if entry.as_text() == Some("never") => f64::INFINITY,
            _ => table.amount_or("checkpoint", DELAY, 0.0)?,
        },
        replication,
        replication_place: copies.map(|entry| entry.place()),
        quorum,
        max_copies: table.count_or("max_copies", replication..=u32::MAX, replication + 20)?,
        max_tasks: table.count_or("max_tasks", 1..=100_000, 1000)?,
        error_rate: table.amount_or("error_rate", Bounds(None, 0.0, 1.0), 0.0)?,
        input_size: table.amount_or("input_size", SIZE, 0.0)?,
        output_size: table.amount_or("output_size", SIZE, 0.0)?,
        batches,
        downtime: table.sections("downtime")?.iter().map(downtime).collect::<Result<_>>()?,
    })
}

fn batch(table: &Table<'_>) -> Result<Batch> {
    table.allow(&["at", "units"])?;
    let units = table.require("units", "1000")?.count(1..=u32::MAX)?;
    Ok(Batch { at: table.amount_or("at", DELAY, 0.0)?, units })
}

fn downtime(table: &Table<'_>) -> Result<Downtime> {
    table.allow(&["at", "length", "every"])?;
    let length = table.require("length", "\"4h\"")?.amount(SPAN)?;
    let every = table.amount_or("every", Bounds(SPAN.0, length, SPAN.2), f64::INFINITY)?;
    Ok(Downtime { at: table.amount_or("at", DELAY, 0.0)?, length, every })
}
