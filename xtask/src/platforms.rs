//! `cargo xtask validate-platform` and `cargo xtask build-platform`.

use std::path::{Path, PathBuf};

use clap::{Args, Parser};
use gridloom_platform::units::Quantity::{Bandwidth, Speed, Time};
use gridloom_platform::{
    ClusterSpec, HostSpec, Platform, PlatformBuilder, Radical, Routing, Sharing, Topology, ZoneId,
};
use gridloom_surf::Config;
use gridloom_synth::Recipe;
use gridloom_text::Diagnostics;
use xtask::{Outcome, root};

/// Check platform and deployment files
#[derive(Args)]
pub(crate) struct Validate {
    /// By default, all of platforms/, where a warning is an error too
    files: Vec<PathBuf>,
}

impl Validate {
    pub(crate) fn run(mut self) -> Outcome {
        let is_strict = self.files.is_empty();
        if is_strict {
            self.files = xml_files(&root().join("platforms"))?;
        }
        let failed = self.files.iter().filter(|path| !validate(path, is_strict)).count();
        if failed == 0 {
            Ok(())
        } else {
            Err(format!("{failed} of {} files failed", self.files.len()).into())
        }
    }
}

fn xml_files(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        match entry?.path() {
            path if path.is_dir() => found.extend(xml_files(&path)?),
            path if path.extension().is_some_and(|extension| extension == "xml") => {
                found.push(path)
            }
            _ => {}
        }
    }
    found.sort();
    Ok(found)
}

fn validate(path: &Path, is_strict: bool) -> bool {
    let check = || -> Result<_, Diagnostics> {
        let platform = Platform::load(path)?;
        let mut warnings = platform.lint();
        warnings.extend(Config::new().check(&platform)?);
        Ok(warnings)
    };
    let (Ok(problems) | Err(problems)) = check();
    if !problems.is_empty() {
        eprintln!("{problems}");
    }
    let is_valid = !problems.has_errors() && (!is_strict || problems.is_empty());
    println!(
        "{}: {}",
        path.strip_prefix(root()).unwrap_or(path).display(),
        if is_valid { "ok" } else { "FAILED" }
    );
    is_valid
}

/// Write platform XML for a cluster, a population of peers or a recipe, and validate it
#[derive(Args)]
#[command(after_help = "Examples:
  cargo xtask build-platform cluster --hosts 64 --backbone 1GBps -o cluster.xml
  cargo xtask build-platform cluster --topology TORUS --shape 8,8,4 -o torus.xml
  cargo xtask build-platform peers --hosts 1000 --bandwidth 50Mbps --upload 10Mbps --seed 7 -o peers.xml
  cargo xtask build-platform platforms/recipes/three-promoters.toml --seed 7 -o grid.xml")]
pub(crate) struct Build {
    /// `cluster` (identical hosts), `peers` (last-mile links in a Vivaldi zone), or a recipe file
    #[arg(default_value = "cluster", value_parser = Kind::parse)]
    kind: Kind,
    /// Where to write; without it, standard output
    #[arg(short, long)]
    output: Option<PathBuf>,
    /// Chooses the coordinates of peers, and all that a recipe draws
    #[arg(long, default_value_t = 0)]
    seed: u32,
    #[command(flatten)]
    sizes: Sizes,
}

// What a recipe says for itself.
#[derive(Parser, PartialEq)]
struct Sizes {
    /// How many hosts, unless --shape decides
    #[arg(long, default_value_t = 16, value_parser = clap::value_parser!(u64).range(1..))]
    hosts: u64,
    /// Of each core
    #[arg(long, default_value = "1Gf", value_parser = |text: &str| Speed.parse(text))]
    speed: f64,
    /// Of each cable, or of each peer's download link
    #[arg(long, default_value = "125MBps", value_parser = |text: &str| Bandwidth.parse(text))]
    bandwidth: f64,
    /// Of each cable (50us by default), or the largest between peers (100ms)
    #[arg(long, value_parser = |text: &str| Time.parse(text))]
    latency: Option<f64>,
    /// Cluster: of each host
    #[arg(long, default_value_t = 1)]
    cores: u32,
    /// Cluster: the bandwidth of a link that all routes cross
    #[arg(long, value_parser = |text: &str| Bandwidth.parse(text), conflicts_with = "shape")]
    backbone: Option<f64>,
    /// Cluster: TORUS, FAT_TREE or DRAGONFLY
    #[arg(long, requires = "shape")]
    topology: Option<String>,
    /// Cluster: the topology's `topo_parameters`
    #[arg(long, requires = "topology", conflicts_with = "hosts")]
    shape: Option<String>,
    /// Peers: the upload bandwidth, if not that of --bandwidth
    #[arg(long, value_parser = |text: &str| Bandwidth.parse(text))]
    upload: Option<f64>,
}

#[derive(Clone)]
enum Kind {
    Cluster,
    Peers,
    Recipe(PathBuf),
}

impl Kind {
    fn parse(text: &str) -> Result<Self, &'static str> {
        match text {
            "cluster" => Ok(Self::Cluster),
            "peers" => Ok(Self::Peers),
            path if Path::new(path).is_file() => Ok(Self::Recipe(path.into())),
            _ => Err("expected `cluster`, `peers` or the path of a recipe"),
        }
    }
}

/// Each peer is an element, and a file with more would pass the limit on size.
const MOST_PEERS: u64 = 3_000_000;

impl Build {
    fn platform(&self) -> Outcome<Platform> {
        let (mut builder, sizes) = (PlatformBuilder::new(), &self.sizes);
        match &self.kind {
            Kind::Recipe(_) if *sizes != Sizes::parse_from(["defaults"]) => {
                return Err("a recipe takes only --seed and --output".into());
            }
            Kind::Recipe(path) => {
                let recipe = Recipe::load(path)?;
                self.output.iter().try_for_each(|output| recipe.check_output(output))?;
                return Ok(recipe.generate(self.seed.into())?.to_platform()?);
            }
            Kind::Cluster if sizes.upload.is_some() => return Err("--upload is for peers".into()),
            Kind::Peers
                if sizes.backbone.is_some() || sizes.shape.is_some() || sizes.cores != 1 =>
            {
                return Err("--backbone, --topology and --cores are for a cluster".into());
            }
            Kind::Peers if sizes.hosts > MOST_PEERS => {
                return Err(format!("a file holds at most {MOST_PEERS} peers").into());
            }
            Kind::Cluster => sizes.add_cluster(&mut builder)?,
            Kind::Peers => sizes.add_peers(&mut builder, self.seed)?,
        }
        Ok(builder.build()?)
    }

    pub(crate) fn run(self) -> Outcome {
        let platform = self.platform()?;
        match &self.output {
            Some(path) => {
                platform.save(path)?;
                Validate { files: vec![path.clone()] }.run()
            }
            None => {
                let xml = platform.to_xml()?;
                Platform::from_xml(&xml)?;
                Ok(std::io::Write::write_all(&mut std::io::stdout(), xml.as_bytes())?)
            }
        }
    }
}

impl Sizes {
    fn add_cluster(&self, builder: &mut PlatformBuilder) -> Outcome {
        let topology = Topology::parse(
            self.topology.as_deref().unwrap_or("FLAT"),
            self.shape.as_deref().unwrap_or(""),
        )?;
        let (hosts, latency) = (
            Radical::first(topology.host_count().unwrap_or(self.hosts)),
            self.latency.unwrap_or(50e-6),
        );
        let mut spec = ClusterSpec::new("cluster", hosts, self.speed, self.bandwidth, latency);
        (spec.prefix, spec.cores, spec.topology) = ("node".into(), self.cores, topology);
        spec.backbone = self.backbone.map(|bandwidth| (bandwidth, latency, Sharing::Shared));
        Ok(builder.cluster(ZoneId::WORLD, spec).map(drop)?)
    }

    fn add_peers(&self, builder: &mut PlatformBuilder, seed: u32) -> Outcome {
        let zone = builder.zone(ZoneId::WORLD, "internet", Routing::Vivaldi)?;
        // A square whose diagonal, with the two heights, makes the largest latency.
        let milliseconds = 1000.0 * self.latency.unwrap_or(0.1);
        let (side, height) = (0.9 * milliseconds / 2f64.sqrt(), 0.05 * milliseconds);
        let mut generator = rand_mt::Mt::new(seed);
        let mut up_to = |most: f64| {
            (1000.0 * most * f64::from(generator.next_u32()) / f64::from(u32::MAX)).floor() / 1000.0
        };
        for number in 0..self.hosts {
            let host = HostSpec::new(format!("peer{number}"), self.speed).at([
                up_to(side),
                up_to(side),
                up_to(height),
            ]);
            builder.peer(zone, host, self.bandwidth, self.upload.unwrap_or(self.bandwidth))?;
        }
        Ok(())
    }
}
