//! The flow models against the packet model, and the packet model against ns-3. It follows section 4.1
//! of Casanova et al., "SimGrid: a Sustained Effort for the Versatile Simulation of Large Scale
//! Distributed Systems".

use std::path::{Path, PathBuf};

use clap::Args;
use gridloom_report::{Axis, Chart};
use gridloom_synth::Recipe;
use rand_mt::Mt;
use xtask::network::{Case, Flow, Link, Measured};
use xtask::{Outcome, gridloom, root};

/// The original model, the improved one of the paper, and today's default.
const MODELS: [&str; 3] = ["CM02", "LV08-2011", "LV08"];
const FLOWS: usize = 150;
const TOPOLOGIES: u32 = 10;
/// Which flow a full queue drops depends on where in a packet's time its packets arrive (Floyd and
/// Jacobson, "On Traffic Phase Effects"), so the round trips are shifted through that time.
const PHASES: u32 = 5;
const PACKET_TIME: f64 = 1.2e-3;

/// Measure how far the flow models are from packets, and packets from ns-3; needs libns3-dev
#[derive(Args)]
pub(crate) struct Accuracy {
    /// The Cargo profile to build Gridloom with
    #[arg(long, default_value = "release")]
    profile: String,
    /// Where to write the plots; docs/accuracy by default
    #[arg(long, short)]
    output: Option<PathBuf>,
    /// Stop single flows at 10^N bytes
    #[arg(long, value_name = "N", default_value_t = 9)]
    largest: u32,
}

fn percent(value: f64, reference: f64) -> String {
    format!("{:+.1}%", 100.0 * (value / reference - 1.0))
}

fn row(cells: impl IntoIterator<Item = String>) {
    println!("| {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

fn heading(title: &str, first: &[&str], last: &[&str]) {
    println!("\n{title}\n");
    row(first.iter().chain(last).map(ToString::to_string));
    row(first.iter().chain(last).map(|_| "---".into()));
}

impl Accuracy {
    pub(crate) fn run(self) -> Outcome {
        let (program, folder) =
            (gridloom(&self.profile)?, self.output.unwrap_or(root().join("docs/accuracy")));
        std::fs::create_dir_all(&folder)?;
        let save = |name: &str, chart: Chart| std::fs::write(folder.join(name), chart.to_svg());
        save("single-64k.svg", single_flows(&program, 64 << 10, self.largest)?)?;
        save("single-1m.svg", single_flows(&program, 1 << 20, self.largest)?)?;
        save("dumbbell.svg", shares(&program)?)?;
        save("waxman.svg", random_topologies(&program)?)?;
        dumbbells_in_ns3(&program)
    }
}

fn single_flows(program: &Path, window: u32, largest: u32) -> Outcome<Chart> {
    let title = format!("One flow, with a window of {} KiB", window >> 10);
    heading(&title, &["Bytes", "Packets, s", "against ns-3"], &MODELS);
    let mut errors = [const { Vec::new() }; MODELS.len()];
    for power in 3..=largest {
        let (size, case) = (10f64.powi(power as i32), Case::single(10u64.pow(power), window));
        let (time, theirs) = (case.in_packets(program)?.ends[0], case.in_ns3()?.ends[0]);
        let mut cells = vec![format!("1e{power}"), format!("{time:.4}"), percent(time, theirs)];
        for (model, errors) in MODELS.iter().zip(&mut errors) {
            let predicted = case.in_model(program, model)?[0];
            cells.push(percent(predicted, time));
            errors.push((size, predicted / time));
        }
        row(cells);
    }
    let chart = Chart::new(title, Axis::log("bytes"), Axis::log("time, over that of packets"));
    Ok(MODELS.iter().zip(errors).fold(chart, |chart, (model, errors)| chart.line(model, errors)))
}

/// A dumbbell with these round trips, in milliseconds, in each phase.
fn phases(round_trips: &[f64], duration: f64) -> impl Iterator<Item = Case> {
    (0..PHASES).map(move |phase| {
        let shift = |flow| f64::from(flow * phase % PHASES) / f64::from(PHASES) * PACKET_TIME;
        let seconds: Vec<_> = (0..)
            .zip(round_trips)
            .map(|(flow, milliseconds)| milliseconds / 1e3 + shift(flow))
            .collect();
        Case::dumbbell(&seconds, duration)
    })
}

/// The bytes of each flow, over several runs.
fn summed(mut runs: impl Iterator<Item = Outcome<Measured>>) -> Outcome<Vec<f64>> {
    let first = runs.next().ok_or("there is no run")??.bytes;
    runs.try_fold(first, |sums, run| {
        Ok(sums.iter().zip(run?.bytes).map(|(sum, bytes)| sum + bytes).collect())
    })
}

fn shares(program: &Path) -> Outcome<Chart> {
    let (title, names) = (
        "Share of the flow with a round trip of 20 ms",
        [&["NewReno", "CUBIC"], &MODELS[..]].concat(),
    );
    heading(title, &["Other round trip"], &names);
    let mut lines = vec![Vec::new(); names.len()];
    for other in [23.0, 40.0, 80.0, 160.0, 320.0] {
        let (mut case, mut shares) = (Case::dumbbell(&[0.02, other / 1e3], 2000.0), Vec::new());
        for congestion in ["newreno", "cubic"] {
            let round_trips = [20.0, other];
            let cases = phases(&round_trips, 400.0).map(|case| Case { congestion, ..case });
            let bytes = summed(cases.map(|case| case.in_packets(program)))?;
            shares.push(bytes[0] / (bytes[0] + bytes[1]));
        }
        // The link stays full, so the first of two equal transfers ends after size / its rate, and
        // the second after twice the size / the whole rate.
        case.flows.iter_mut().for_each(|flow| flow.size = 1 << 40);
        for model in MODELS {
            let ends = case.in_model(program, model)?;
            shares.push(ends[1] / ends[0] / 2.0);
        }
        row([format!("{other} ms")]
            .into_iter()
            .chain(shares.iter().map(|share| format!("{share:.2}"))));
        lines.iter_mut().zip(shares).for_each(|(line, share)| line.push((other, share)));
    }
    let chart =
        Chart::new(title, Axis::log("round trip of the other flow, ms"), Axis::linear("share"));
    Ok(names.iter().zip(lines).fold(chart, |chart, (name, line)| chart.line(name, line)))
}

fn waxman(nodes: usize, megabits: u32, megabytes: u64, seed: u32) -> Outcome<Case> {
    let recipe = Recipe::parse(
        &format!(
            "graph = {{ model = 'waxman', vertices = {nodes}, alpha = {}, beta = 0.2 }}\n\
         vertex = [{{ kind = 'host', speed = '1Gf' }}]\nedge = [{{ bandwidth = {{ law = 'uniform', min = '{megabits}Mbps', max = '{}Mbps' }} }}]",
            20.0 / nodes as f64,
            10 * megabits
        ),
        "recipe",
    )?;
    let (network, mut random) = (recipe.generate(seed.into())?, Mt::new(seed));
    let link = |cable: &gridloom_synth::Cable| Link {
        ends: cable.ends(),
        bandwidth: cable.bandwidth(),
        latency: cable.latency(),
        queue: 150_000,
    };
    let flow = |_| {
        let from = random.next_u32() as usize % nodes;
        Flow {
            ends: [from, (from + 1 + random.next_u32() as usize % (nodes - 1)) % nodes],
            start: 0.0,
            size: megabytes * 1_000_000,
        }
    };
    let (links, flows) =
        (network.cables().iter().map(link).collect(), (0..FLOWS).map(flow).collect());
    Ok(Case { links, flows, ..Case::single(0, 4 << 20) })
}

fn random_topologies(program: &Path) -> Outcome<Chart> {
    let title = "Error of the times of 150 flows: the mean, and the worst flow";
    heading(title, &["Nodes", "Mbit/s", "MB"], &MODELS);
    let mut points = [const { Vec::new() }; MODELS.len()];
    for (nodes, megabits, megabytes) in
        [(50, 10, 10), (200, 10, 10), (50, 100, 10), (200, 100, 10), (50, 100, 100)]
    {
        let mut errors = [const { Vec::new() }; MODELS.len()];
        for seed in 0..TOPOLOGIES {
            let case = waxman(nodes, megabits, megabytes, seed)?;
            let reference = case.in_model(program, "packet")?;
            for ((model, errors), points) in MODELS.iter().zip(&mut errors).zip(&mut points) {
                // The logarithm makes twice too long and twice too short the same error.
                errors.extend(
                    case.in_model(program, model)?
                        .iter()
                        .zip(&reference)
                        .map(|(time, truth)| (time / truth).ln().abs()),
                );
                let mean = errors[errors.len() - FLOWS..].iter().sum::<f64>() / FLOWS as f64;
                points.push((points.len() as f64 + 1.0, 100.0 * mean.exp_m1()));
            }
        }
        let cell = |errors: Vec<f64>| {
            let (mean, worst) = (
                errors.iter().sum::<f64>() / errors.len() as f64,
                errors.iter().copied().fold(0.0, f64::max),
            );
            format!("{:.0}%, {:.0}%", 100.0 * mean.exp_m1(), 100.0 * worst.exp_m1())
        };
        row([nodes.to_string(), format!("{megabits} to {}", 10 * megabits), megabytes.to_string()]
            .into_iter()
            .chain(errors.map(cell)));
    }
    let chart = Chart::new(
        "150 flows on random topologies",
        Axis::linear("topology, in the order of the table"),
        Axis::linear("mean error, %"),
    );
    Ok(MODELS.iter().zip(points).fold(chart, |chart, (model, points)| chart.line(model, points)))
}

fn dumbbells_in_ns3(program: &Path) -> Outcome {
    heading(
        "Goodput on dumbbells over five runs of 100 s, against ns-3",
        &["TCP", "Round trips, ms", "In all", "Each flow"],
        &[],
    );
    for (congestion, sack) in [("newreno", true), ("newreno", false), ("pure-cubic", true)] {
        for round_trips in [&[20.0, 40.0][..], &[30.0, 110.0], &[20.0, 40.0, 60.0, 80.0]] {
            let cases = || phases(round_trips, 100.0).map(|case| Case { congestion, sack, ..case });
            let ours = summed(cases().map(|case| case.in_packets(program)))?;
            let theirs = summed(cases().map(|case| case.in_ns3()))?;
            row([
                format!("{congestion}{}", if sack { "" } else { ", no SACK" }),
                round_trips.iter().map(f64::to_string).collect::<Vec<_>>().join(", "),
                percent(ours.iter().sum(), theirs.iter().sum()),
                ours.iter()
                    .zip(&theirs)
                    .map(|(&ours, &theirs)| percent(ours, theirs))
                    .collect::<Vec<_>>()
                    .join(", "),
            ]);
        }
    }
    Ok(())
}
