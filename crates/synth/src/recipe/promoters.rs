//! The `[[vertex]]` and `[[edge]]` tables.

use gridloom_platform::Sharing;
use gridloom_scenario::{Entry, Files, Table};
use gridloom_text::{one_of, quoted};

use super::laws::{amounts, availability, counts};
use super::values::{self, BANDWIDTH, FRACTION, LATENCY, SPEED, count, list, pair};
use crate::choice::Choice;
use crate::graph::Properties;
use crate::network::ROUTER;
use crate::promote::{CableLaws, Filter, FormLaws, MachineLaws, Promoter};
use crate::{Result, limits};

const KINDS: [&str; 3] = ["host", "cluster", ROUTER];
const FILTERS: [&str; 10] = [
    "leaf",
    "degree",
    "probability",
    "fewer_than",
    "property",
    "and",
    "or",
    "not",
    "touches",
    "between",
];

/// The labels that a filter may name.
struct Scope<'a> {
    counted: Vec<&'a str>,
    /// Those of the vertices, in the filter of an edge.
    ends: Option<&'a [&'a str]>,
}

pub(super) fn labels_of<T>(rules: &[Promoter<T>]) -> Vec<&str> {
    rules.iter().map(|rule| &*rule.label).chain([ROUTER]).collect()
}

pub(super) fn known_label(label: &str, known: &[&str], at: &Entry<'_>) -> Result<String> {
    if known.contains(&label) {
        return Ok(label.into());
    }
    Err(at.error(format!("no promoter has the label {}", quoted(label))).help(one_of(label, known)))
}

fn label<'a>(entry: &Entry<'a>) -> Result<&'a str> {
    let is_plain = |text: &&str| {
        (1..=64).contains(&text.len())
            && text.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
    };
    Some(entry.text()?).filter(is_plain).ok_or_else(|| {
        entry.error("this is no label").help("write 1 to 64 letters, digits, `_` or `-`")
    })
}

fn properties(entry: &Entry<'_>) -> Result<Properties> {
    entry.table()?.entries().iter().map(|(key, value)| Ok(((*key).into(), value.word()?))).collect()
}

fn filter(entry: &Entry<'_>, scope: &Scope<'_>) -> Result<Filter> {
    let table = entry.table()?;
    table.allow(&FILTERS[..if scope.ends.is_some() { 10 } else { 8 }])?;
    let terms = table.entries().into_iter().map(|(key, field)| {
        let several = || {
            let filters = list(&field, "a list of filters")?;
            filters.iter().map(|item| filter(item, scope)).collect::<Result<_>>()
        };
        let end =
            |entry: &Entry<'_>| known_label(entry.text()?, scope.ends.unwrap_or_default(), entry);
        let quota = |(label, entry): &(&str, Entry<'_>)| {
            let label = known_label(label, &scope.counted, entry)?;
            Ok(Filter::FewerThan(label, count(entry, 0, limits::EDGES)?))
        };
        Ok(match key {
            "and" => Filter::All(several()?),
            "or" => Filter::Any(several()?),
            "not" => Filter::Not(filter(&field, scope)?.into()),
            "leaf" if field.flag()? => Filter::Degree(1.0..=1.0),
            "leaf" => Filter::Not(Filter::Degree(1.0..=1.0).into()),
            "degree" => Filter::Degree(values::counts(&field, 0, limits::VERTICES)?),
            "probability" => Filter::Probability(field.amount(FRACTION)?),
            "fewer_than" => {
                Filter::All(field.table()?.entries().iter().map(quota).collect::<Result<_>>()?)
            }
            "property" => Filter::All(
                properties(&field)?
                    .into_iter()
                    .map(|(key, value)| Filter::Property(key, value))
                    .collect(),
            ),
            "touches" => Filter::Touches(end(&field)?),
            _ => {
                let [a, b] = pair(&field, "two labels")?;
                Filter::Between(end(&a)?, end(&b)?)
            }
        })
    });
    Ok(Filter::All(terms.collect::<Result<_>>()?))
}

/// Reads what all promoters have. `gives` reads the rest, and says which label stands by default.
fn promoters<'a, T>(
    tables: &[Table<'a>],
    ends: Option<&[&str]>,
    mut gives: impl FnMut(&Table<'a>) -> Result<(&'a str, T)>,
) -> Result<Vec<Promoter<T>>> {
    let (mut scope, mut values) = (Scope { counted: Vec::new(), ends }, Vec::new());
    for table in tables {
        let (default, value) = gives(table)?;
        scope.counted.push(table.optional("label", label)?.unwrap_or(default));
        values.push(value);
    }
    let rules = tables.iter().zip(values).zip(&scope.counted).map(|((table, gives), &label)| {
        let when = table
            .optional("when", |entry| filter(entry, &scope))?
            .unwrap_or(Filter::All(Vec::new()));
        let properties = table.optional("properties", properties)?.unwrap_or_default();
        Ok(Promoter { label: label.into(), when, properties, gives })
    });
    rules.collect()
}

fn allow(table: &Table<'_>, own: &[&str]) -> Result<()> {
    table.allow(&[own, &["label", "when", "properties"]].concat())
}

pub(super) fn vertices(
    tables: &[Table<'_>],
    files: &mut Files,
) -> Result<Vec<Promoter<Option<MachineLaws>>>> {
    promoters(tables, None, |table| {
        let kind = table.require("kind", "\"host\"")?.choice(&KINDS)?;
        let form = match kind {
            "host" => {
                allow(table, &["kind", "speed", "cores", "state", "availability"])?;
                let mut profile = |key| Result::Ok(availability(table, key, files)?.map(Box::new));
                FormLaws::Host { state: profile("state")?, availability: profile("availability")? }
            }
            "cluster" => {
                allow(
                    table,
                    &["kind", "speed", "cores", "hosts", "bandwidth", "latency", "backbone"],
                )?;
                FormLaws::Cluster {
                    hosts: counts(&table.require("hosts", "16")?, files)?,
                    bandwidth: amounts(
                        &table.require("bandwidth", "\"1Gbps\"")?,
                        BANDWIDTH,
                        files,
                    )?,
                    latency: amounts(&table.require("latency", "\"50us\"")?, LATENCY, files)?,
                    backbone: table
                        .optional("backbone", |entry| amounts(entry, BANDWIDTH, files))?,
                }
            }
            _ => return allow(table, &["kind"]).map(|()| (kind, None)),
        };
        let speed = amounts(&table.require("speed", "\"1Gf\"")?, SPEED, files)?;
        let cores = table.optional("cores", |entry| counts(entry, files))?;
        Ok((kind, Some(MachineLaws { speed, cores: cores.unwrap_or(Choice::constant(1.0)), form })))
    })
}

pub(super) fn edges(
    tables: &[Table<'_>],
    vertex_labels: &[&str],
    files: &mut Files,
) -> Result<Vec<Promoter<CableLaws>>> {
    promoters(tables, Some(vertex_labels), |table| {
        allow(table, &["bandwidth", "latency", "sharing", "state"])?;
        let sharing = match table
            .optional("sharing", |entry| entry.choice(&["shared", "splitduplex", "fatpipe"]))?
        {
            Some("splitduplex") => Sharing::SplitDuplex,
            Some("fatpipe") => Sharing::Fatpipe,
            _ => Sharing::Shared,
        };
        let laws = CableLaws {
            bandwidth: table.optional("bandwidth", |entry| amounts(entry, BANDWIDTH, files))?,
            latency: table.optional("latency", |entry| amounts(entry, LATENCY, files))?,
            sharing,
            state: availability(table, "state", files)?,
        };
        Ok(("edge", laws))
    })
}
