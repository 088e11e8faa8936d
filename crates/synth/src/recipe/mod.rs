//! The recipe file, and the pipeline that it drives.

mod entry;
mod graph;
mod laws;
mod promoters;
mod selection;

use std::path::{Path, PathBuf};

use gridloom_platform::Routing;
use gridloom_text::{Location, Source, read_to_string};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::graph::{Graph, Model};
use crate::promote::{CableLaws, MachineLaws, Promoter, Promotion};
use crate::random::{Random, Stage};
use crate::{Diagnostic, Network, Result, Selection, limits};
use entry::Entry;

/// How to make a family of networks: a graph, promoters and a selection.
#[derive(Clone)]
pub struct Recipe {
    origin: Origin,
    routing: Routing,
    vertex_rules: Vec<Promoter<Option<MachineLaws>>>,
    edge_rules: Vec<Promoter<CableLaws>>,
    selection: Option<(Selection, Location)>,
    files: Files,
}

#[derive(Clone)]
enum Origin {
    Generated { model: Model, span: f64, at: Location },
    Imported(Graph),
}

/// The recipe, then the files that it names.
#[derive(Clone)]
struct Files(Vec<PathBuf>);

impl Files {
    fn find(&mut self, entry: Entry<'_>) -> Result<PathBuf> {
        let path = self.0[0].parent().unwrap_or(Path::new("")).join(entry.text()?);
        if !path.is_file() {
            let message = format!("there is no file {}", path.display());
            return Err(entry.error(message, "a path starts from the recipe's folder"));
        }
        self.0.push(path.clone());
        Ok(path)
    }
}

impl Recipe {
    /// The version of the format, which a recipe states as `version = 1`.
    pub const VERSION: usize = 1;

    /// Reads a recipe and the files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::new(path.as_ref(), read_to_string(&path)?))
    }

    /// Reads the text of a recipe. Its paths start from the current folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read(&Source::new("recipe", text))
    }

    /// The files that were read, the recipe first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.0.iter().map(PathBuf::as_path)
    }

    /// Fails if saving a platform at `path`, with its folder of profiles, could replace one of the
    /// [`files`](Self::files).
    pub fn check_output(&self, path: &Path) -> Result<()> {
        let targets =
            [path.to_owned(), path.with_extension("profiles")].map(|path| path.canonicalize());
        let is_at_risk =
            |file: PathBuf| targets.iter().flatten().any(|target| file.starts_with(target));
        match self.files().find(|file| file.canonicalize().is_ok_and(is_at_risk)) {
            Some(file) => Err(Diagnostic::error(format!(
                "this output could overwrite the input {}",
                file.display()
            ))
            .at(Location::file(path))
            .help("choose another name for it")),
            None => Ok(()),
        }
    }

    /// Makes the network of this seed.
    pub fn generate(&self, seed: u64) -> Result<Network> {
        let generated;
        let graph = match &self.origin {
            Origin::Imported(graph) => graph,
            Origin::Generated { model, span, at } => {
                generated = model
                    .generate(*span, &mut Random::new(seed, Stage::Graph))
                    .map_err(|error| error.at(at.clone()))?;
                &generated
            }
        };
        let in_recipe = |error: Diagnostic| match error.location() {
            Some(_) => error,
            None => error.at(Location::file(&self.files.0[0])),
        };
        let (nodes, cables) =
            Promotion::run(graph, &self.vertex_rules, &self.edge_rules, seed).map_err(in_recipe)?;
        if nodes.iter().all(|node| node.hosts() == 0) {
            let error = Diagnostic::error(format!(
                "with seed {seed}, no vertex became a host or a cluster"
            ));
            return Err(in_recipe(
                error.help("loosen the `when` of a [[vertex]]; some graphs have no leaf"),
            ));
        }
        let network = Network {
            nodes,
            cables,
            space: graph.space,
            routing: self.routing,
            notes: graph.notes.clone(),
        };
        match &self.selection {
            Some((selection, at)) => {
                network.select(selection, seed).map_err(|error| error.at(at.clone()))
            }
            None => Ok(network),
        }
    }

    fn read(source: &Source) -> Result<Self> {
        if source.text().len() > limits::RECIPE_BYTES {
            return Err(Diagnostic::error(format!(
                "a recipe has at most {} MiB",
                limits::RECIPE_BYTES >> 20
            ))
            .at(Location::file(source.path()))
            .help("move long lists of values to a file: { file = \"values.csv\" }"));
        }
        let document = DeTable::parse(source.text()).map_err(|error| {
            Diagnostic::error(format!("malformed TOML: {}", error.message()))
                .at(error.span().map_or_else(|| Location::file(source.path()), |span| source.locate(span)))
                .help("a recipe has lines such as `speed = \"1Gf\"`, with quotes around text and units")
        })?;
        let value = Spanned::new(0..0, DeValue::Table(document.into_inner()));
        let top = Entry { source, key: "recipe", value: &value };
        let version = top.get("version").ok_or_else(|| {
            top.error("the recipe states no version", "start it with `version = 1`")
        })?;
        if version.count(1, u32::MAX as usize)? != Self::VERSION {
            return Err(version.error(
                "this Gridloom reads recipes of version 1",
                "write `version = 1`, or upgrade Gridloom",
            ));
        }
        top.only(&["version", "routing", "graph", "vertex", "edge", "select"])?;
        let routing = match top.optional("routing", |entry| entry.word(&["Dijkstra", "Floyd"]))? {
            Some("Floyd") => Routing::Floyd,
            _ => Routing::Dijkstra,
        };
        let mut files = Files(vec![source.path().into()]);
        let origin = graph::read(top.need("graph")?, &mut files)?;
        let vertex_rules = promoters::vertices(top.need("vertex")?, &mut files)?;
        let labels = promoters::labels_of(&vertex_rules);
        let edge_rules = top
            .optional("edge", |entry| promoters::edges(entry, &labels, &mut files))?
            .unwrap_or_default();
        let selection = top
            .optional("select", |entry| Ok((selection::read(entry, &labels)?, entry.location())))?;
        Ok(Self { origin, routing, vertex_rules, edge_rules, selection, files })
    }
}
