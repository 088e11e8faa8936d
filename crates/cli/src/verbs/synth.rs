//! `gridloom synth`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use gridloom_platform::units::Quantity;
use gridloom_synth::{Moments, Network, Recipe, Statistics};
use gridloom_text::{Diagnostic, write_whole};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::output::{self, counted};
use crate::progress;

/// Make platforms from a recipe: a generated or imported graph, promoters, and a selection
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// A TOML file; see docs/synthesis.md
    recipe: PathBuf,
    /// Where to write; repeat it for several formats. Without it, only statistics are printed
    #[arg(short, long, value_name = "OUT")]
    output: Vec<PathBuf>,
    /// By default DOT if OUT ends in .dot or .gv, SVG if in .svg, and XML otherwise
    #[arg(long, value_enum, requires = "output")]
    format: Option<Format>,
    /// Seed the random choices; the same seed gives the same bytes
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Make N platforms, with seeds from S up; NAME.xml becomes NAME-SEED.xml
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000))]
    count: Option<u64>,
    /// Print the statistics as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Xml,
    Dot,
    Svg,
}

const EXAMPLES: &str = "\
Examples:
  gridloom synth platforms/recipes/three-promoters.toml -o platform.xml -o \\
      platform.svg
  gridloom synth platforms/recipes/subset.toml --seed 1 \\
      --count 20 -o platform.xml";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let recipe = Recipe::load(&self.recipe)?;
        let seeds = (0..self.count.unwrap_or(1)).map(|offset| self.seed.wrapping_add(offset));
        for seed in seeds.clone() {
            let paths = self.paths(seed);
            output::check_outputs(paths.iter().map(PathBuf::as_path), recipe.files())?;
            paths.iter().try_for_each(|path| recipe.check_output(path))?;
        }
        let mut reports = Vec::new();
        for seed in seeds {
            let (network, paths) = (
                progress::during(&format!("making the platform of seed {seed}"), || {
                    recipe.generate(seed)
                })?,
                self.paths(seed),
            );
            paths.iter().try_for_each(|path| self.write(&network, path))?;
            if self.json {
                reports.push(as_json(seed, &network, &paths));
            } else {
                let gap = if seed == self.seed { "" } else { "\n" };
                output::result(format_args!("{gap}{}", summary(seed, &network, &paths)))?;
            }
        }
        match (&reports[..], self.count) {
            ([], _) => {}
            ([report], None) => output::result(report)?,
            _ => output::result(json!({ "platforms": reports }))?,
        }
        Ok(())
    }

    fn paths(&self, seed: u64) -> Vec<PathBuf> {
        let numbered = |path: &PathBuf| {
            let mut name = path.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{seed}"));
            path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
        };
        if self.count.is_some() {
            self.output.iter().map(numbered).collect()
        } else {
            self.output.clone()
        }
    }

    fn write(&self, network: &Network, path: &Path) -> Result<(), Diagnostic> {
        let by_name = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("dot" | "gv") => Format::Dot,
            Some("svg") => Format::Svg,
            Some(picture @ ("png" | "pdf" | "jpg" | "jpeg")) if self.format.is_none() => {
                return Err(Diagnostic::error(format!("cannot write a .{picture} file"))
                    .at(gridloom_text::Location::file(path))
                    .help("end the name in .xml, .dot or .svg"));
            }
            _ => Format::Xml,
        };
        let picture = match self.format.unwrap_or(by_name) {
            Format::Xml => return network.to_platform()?.save(path),
            Format::Dot => network.to_dot(),
            Format::Svg => network.to_svg(),
        };
        write_whole(path, |out| out.write_all(picture.as_bytes()))
    }
}

fn summary(seed: u64, network: &Network, paths: &[PathBuf]) -> String {
    let statistics = network.statistics();
    let Statistics { hosts, clusters, routers, diameter, .. } = statistics;
    let labels: Vec<_> =
        statistics.labels.iter().map(|(label, count)| format!("{count} {label}")).collect();
    let bound = if statistics.is_diameter_exact { "" } else { "at least " };
    let mut rows = vec![
        ("Seed", seed.to_string()),
        (
            "Graph",
            format!(
                "{} nodes ({}), {}",
                network.nodes().len(),
                labels.join(", "),
                counted(network.cables().len(), "link")
            ),
        ),
        (
            "Platform",
            [
                counted(hosts as usize, "host"),
                counted(clusters, "cluster"),
                counted(routers, "router"),
            ]
            .join(", "),
        ),
        ("Diameter", format!("{bound}{}", counted(diameter as usize, "link"))),
    ];
    rows.extend(statistics.degree.map(|degree| {
        ("Degree", format!("{} to {}, mean {:.2}", degree.min, degree.max, degree.mean))
    }));
    let range = |quantity: Quantity, moments: Moments| {
        let [min, max, mean] =
            [moments.min, moments.max, moments.mean].map(|value| quantity.display(value));
        if moments.min == moments.max { min } else { format!("{min} to {max}, mean {mean}") }
    };
    if let Some(speed) = statistics.speed {
        rows.push(("Speed", range(Quantity::Speed, speed)));
        if let Some((skewness, kurtosis)) = speed.skewness.zip(speed.kurtosis) {
            let deviation = Quantity::Speed.display(speed.variance.sqrt());
            rows.push((
                "",
                format!("deviation {deviation}, skewness {skewness:.2}, kurtosis {kurtosis:.2}"),
            ));
        }
    }
    rows.extend(
        statistics.bandwidth.map(|moments| ("Bandwidth", range(Quantity::Bandwidth, moments))),
    );
    rows.extend(statistics.latency.map(|moments| ("Latency", range(Quantity::Time, moments))));
    rows.extend(network.notes().iter().map(|note| ("Note", note.clone())));
    rows.extend(paths.iter().map(|path| ("Wrote", path.display().to_string())));
    output::table(&rows)
}

fn as_json(seed: u64, network: &Network, paths: &[PathBuf]) -> Value {
    let statistics = network.statistics();
    let moments = |moments: Option<Moments>| {
        moments.map(|Moments { min, max, mean, variance, skewness, kurtosis, .. }| {
            json!({ "min": min, "max": max, "mean": mean, "variance": variance, "skewness": skewness, "kurtosis": kurtosis })
        })
    };
    json!({
        "seed": seed,
        "nodes": network.nodes().len(),
        "links": network.cables().len(),
        "hosts": statistics.hosts,
        "clusters": statistics.clusters,
        "routers": statistics.routers,
        "labels": Value::from_iter(statistics.labels),
        "diameter": statistics.diameter,
        "diameter_is_exact": statistics.is_diameter_exact,
        "degree": moments(statistics.degree),
        "speed": moments(statistics.speed),
        "bandwidth": moments(statistics.bandwidth),
        "latency": moments(statistics.latency),
        "notes": network.notes(),
        "files": Value::from_iter(paths.iter().map(|path| path.to_string_lossy())),
    })
}
