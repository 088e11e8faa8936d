//! The `[graph]` table.

use super::entry::{Entry, Scale};
use super::{Files, Origin};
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

pub(super) fn read(table: Entry<'_>, files: &mut Files) -> Result<Origin> {
    if let Some(file) = table.get("file") {
        table.only(&["file"])?;
        return Ok(Origin::Imported(import(&files.find(file)?)?));
    }
    let name = table.need("model")?.word(&MODELS.map(|model| model.0))?;
    let own_keys = MODELS.iter().filter(|model| model.0 == name).flat_map(|model| model.1);
    table.only(&own_keys.copied().chain(["model", "span"]).collect::<Vec<_>>())?;
    let vertices = |least| table.need("vertices")?.count(least, VERTICES);
    let fraction = |key| table.need(key)?.number(Scale::FRACTION);
    let positive = |key| table.need(key)?.number(Scale::plain(1e-9, 1e9));
    let pairwise = |pairing| {
        Result::Ok(Model::Pairwise(table.need("vertices")?.count(1, PAIRWISE_VERTICES)?, pairing))
    };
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
            let edges_each = table.need("edges_each")?.count(1, 1000)?;
            Model::BarabasiAlbert { vertices: vertices(edges_each + 1)?, edges_each }
        }
        _ => Model::TransitStub(transit_stub(table)?),
    };
    let span =
        table.optional("span", |entry| entry.number(Scale::LATENCY))?.unwrap_or(DEFAULT_SPAN);
    Ok(Origin::Generated { model, span, at: table.location() })
}

fn transit_stub(table: Entry<'_>) -> Result<TransitStub> {
    let count = |key, least| table.need(key)?.count(least, LARGEST_DOMAIN);
    let probability = |key| table.optional(key, |entry| entry.number(Scale::FRACTION));
    let shape = TransitStub {
        transit_domains: count("transit_domains", 1)?,
        transit_size: count("transit_size", 1)?,
        stubs_each: count("stubs_each", 0)?,
        stub_size: count("stub_size", 1)?,
        transit_probability: probability("transit_probability")?.unwrap_or(0.5),
        stub_probability: probability("stub_probability")?.unwrap_or(0.1),
    };
    if shape.vertices() > VERTICES {
        return Err(table.error(
            format!("this graph has {} vertices", shape.vertices()),
            format!("ask for at most {VERTICES}"),
        ));
    }
    Ok(shape)
}
