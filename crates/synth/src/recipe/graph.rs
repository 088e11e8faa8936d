//! The `[graph]` table.

use gridloom_scenario::{Bounds, Entry, Files};

use super::Origin;
use super::values::{FRACTION, LATENCY, count};
use crate::Result;
use crate::graph::{Model, Pairing, TransitStub, import};
use crate::limits::{PAIRWISE_VERTICES, VERTICES};

const MODELS: [(&str, &[&str]); 10] = [
    ("star", &["vertices"]),
    ("line", &["vertices"]),
    ("ring", &["vertices"]),
    ("clique", &["vertices"]),
    ("uniform", &["vertices", "probability"]),
    ("exponential", &["vertices", "alpha"]),
    ("waxman", &["vertices", "alpha", "beta"]),
    ("locality", &["vertices", "alpha", "beta", "radius"]),
    ("barabasi-albert", &["vertices", "edges_each"]),
    (
        "transit-stub",
        &[
            "transit_domains",
            "transit_size",
            "stubs_each",
            "stub_size",
            "transit_probability",
            "stub_probability",
        ],
    ),
];
const DEFAULT_SPAN: f64 = 10e-3;
/// Every pair of a domain is drawn.
const LARGEST_DOMAIN: usize = 1000;

pub(super) fn read(entry: &Entry<'_>, files: &mut Files) -> Result<Origin> {
    let table = entry.table()?;
    if let Some(file) = table.get("file") {
        table.allow(&["file"])?;
        return Ok(Origin::Imported(import(&files.find(&file)?)?));
    }
    let name = table.require("model", "\"waxman\"")?.choice(&MODELS.map(|model| model.0))?;
    let own_keys = MODELS.iter().filter(|model| model.0 == name).flat_map(|model| model.1);
    table.allow(&own_keys.copied().chain(["model", "span"]).collect::<Vec<_>>())?;
    let vertices_from = |least, most| count(&table.require("vertices", "100")?, least, most);
    let vertices = |least| vertices_from(least, VERTICES);
    let fraction = |key| table.require(key, "0.1")?.amount(FRACTION);
    let positive = |key| table.require(key, "0.1")?.amount(Bounds(None, 1e-9, 1e9));
    let pairwise =
        |pairing| Result::Ok(Model::Pairwise(vertices_from(1, PAIRWISE_VERTICES)?, pairing));
    let model = match name {
        "star" => Model::Star(vertices(1)?),
        "line" => Model::Line(vertices(1)?),
        "ring" => Model::Ring(vertices(3)?),
        "clique" => Model::Clique(vertices(1)?),
        "uniform" => pairwise(Pairing::Uniform { probability: fraction("probability")? })?,
        "exponential" => pairwise(Pairing::Exponential { alpha: fraction("alpha")? })?,
        "waxman" => {
            pairwise(Pairing::Waxman { alpha: fraction("alpha")?, beta: positive("beta")? })?
        }
        "locality" => pairwise(Pairing::Locality {
            alpha: fraction("alpha")?,
            beta: fraction("beta")?,
            radius: positive("radius")?,
        })?,
        "barabasi-albert" => {
            let edges_each = count(&table.require("edges_each", "2")?, 1, 1000)?;
            Model::BarabasiAlbert { vertices: vertices(edges_each + 1)?, edges_each }
        }
        _ => Model::TransitStub(transit_stub(entry)?),
    };
    let span = table.amount_or("span", LATENCY, DEFAULT_SPAN)?;
    Ok(Origin::Generated { model, span, at: entry.place() })
}

fn transit_stub(entry: &Entry<'_>) -> Result<TransitStub> {
    let table = entry.table()?;
    let count = |key, least| count(&table.require(key, "4")?, least, LARGEST_DOMAIN);
    let shape = TransitStub {
        transit_domains: count("transit_domains", 1)?,
        transit_size: count("transit_size", 1)?,
        stubs_each: count("stubs_each", 0)?,
        stub_size: count("stub_size", 1)?,
        transit_probability: table.amount_or("transit_probability", FRACTION, 0.5)?,
        stub_probability: table.amount_or("stub_probability", FRACTION, 0.1)?,
    };
    if shape.vertices() > VERTICES {
        let error = entry.error(format!("this graph has {} vertices", shape.vertices()));
        return Err(error.help(format!("ask for at most {VERTICES}")));
    }
    Ok(shape)
}
