//! The recipe file, and the pipeline that it drives.

mod graph;
mod laws;
mod promoters;
mod selection;
mod values;

use std::path::{Path, PathBuf};

use gridloom_platform::Routing;
use gridloom_scenario::{Document, Files};
use gridloom_text::{Location, Source, read_to_string};

use crate::graph::{Graph, Model};
use crate::promote::{CableLaws, MachineLaws, Promoter, Promotion};
use crate::random::{Random, Stage};
use crate::{Diagnostic, Network, Result, Selection};

/// How to make a family of networks: a graph, promoters and a selection.
#[derive(Clone)]
pub struct Recipe {
    origin: Origin,
    routing: Routing,
    vertex_rules: Vec<Promoter<Option<MachineLaws>>>,
    edge_rules: Vec<Promoter<CableLaws>>,
    selection: Option<(Selection, Location)>,
    /// The recipe, then the files that it names.
    files: Vec<PathBuf>,
}

#[derive(Clone)]
enum Origin {
    Generated { model: Model, span: f64, at: Location },
    Imported(Graph),
}

impl Recipe {
    /// Reads a recipe and the files that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::new(path.as_ref(), read_to_string(&path)?))
    }

    /// Reads the text of a recipe. Errors name `path`, and relative paths start at its folder.
    pub fn parse(text: &str, path: impl AsRef<Path>) -> Result<Self> {
        Self::read(&Source::new(path.as_ref(), text))
    }

    /// The files that were read, the recipe first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path)
    }

    /// Fails if saving a platform at `path`, with its folder of profiles, could replace one of the
    /// [`files`](Self::files).
    #[doc(hidden)]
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
            None => error.at(Location::file(&self.files[0])),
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
        let document = Document::parse(source, 1)?;
        let (top, mut files) = (document.top(), Files::beside(source.path()));
        top.allow(&["version", "routing", "graph", "vertex", "edge", "select"])?;
        let routing = match top.optional("routing", |entry| entry.choice(&["Dijkstra", "Floyd"]))? {
            Some("Floyd") => Routing::Floyd,
            _ => Routing::Dijkstra,
        };
        let graph = top.require("graph", "{ model = \"star\", vertices = 10 }")?;
        let origin = graph::read(&graph, &mut files)?;
        top.require("vertex", "[{ kind = \"host\", speed = \"1Gf\" }]")?;
        let vertex_rules = promoters::vertices(&top.sections("vertex")?, &mut files)?;
        let labels = promoters::labels_of(&vertex_rules);
        let edge_rules = promoters::edges(&top.sections("edge")?, &labels, &mut files)?;
        let selection = top.optional("select", |entry| {
            Ok((selection::read(&entry.table()?, &labels)?, entry.place()))
        })?;
        let files = [vec![source.path().into()], files.into_paths()].concat();
        Ok(Self { origin, routing, vertex_rules, edge_rules, selection, files })
    }
}
