//! The `[[vertex]]` and `[[edge]]` tables.

use gridloom_platform::Sharing;
use gridloom_text::{one_of, quoted};

use super::Files;
use super::entry::{Entry, Scale};
use super::laws::{availability, law};
use crate::graph::Properties;
use crate::law::Law;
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
const COUNT: Scale = Scale::whole(1, limits::CLUSTER_HOSTS);

/// The labels that a filter may name.
struct Scope<'a> {
    counted: Vec<&'a str>,
    /// Those of the vertices, in the filter of an edge.
    ends: Option<&'a [&'a str]>,
}

pub(super) fn labels_of<T>(rules: &[Promoter<T>]) -> Vec<&str> {
    rules.iter().map(|rule| &*rule.label).chain([ROUTER]).collect()
}

pub(super) fn known_label(label: &str, known: &[&str], at: Entry<'_>) -> Result<String> {
    if known.contains(&label) {
        return Ok(label.into());
    }
    Err(at.error(format!("no promoter has the label {}", quoted(label)), one_of(label, known)))
}

fn label(entry: Entry<'_>) -> Result<&str> {
    let is_plain = |text: &&str| {
        (1..=64).contains(&text.len())
            && text.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
    };
    Some(entry.text()?)
        .filter(is_plain)
        .ok_or_else(|| entry.expected("1 to 64 letters, digits, `_` or `-`"))
}

fn properties(table: Entry<'_>) -> Result<Properties> {
    table
        .fields()?
        .into_iter()
        .map(|field| Ok((field.key.into(), field.scalar()?.into())))
        .collect()
}

fn filter(table: Entry<'_>, scope: &Scope<'_>) -> Result<Filter> {
    let terms = table.fields()?.into_iter().map(|field| {
        let several = || {
            field
                .list("a list of filters")?
                .into_iter()
                .map(|item| filter(item, scope))
                .collect::<Result<_>>()
        };
        let end =
            |entry: Entry<'_>| known_label(entry.text()?, scope.ends.unwrap_or_default(), entry);
        let quota = |entry: Entry<'_>| {
            Ok(Filter::FewerThan(
                known_label(entry.key, &scope.counted, entry)?,
                entry.count(0, limits::EDGES)?,
            ))
        };
        Ok(match field.key {
            "and" => Filter::All(several()?),
            "or" => Filter::Any(several()?),
            "not" => Filter::Not(filter(field, scope)?.into()),
            "leaf" if field.flag()? => Filter::Degree(1.0..=1.0),
            "leaf" => Filter::Not(Filter::Degree(1.0..=1.0).into()),
            "degree" => Filter::Degree(field.range(Scale::whole(0, limits::VERTICES))?),
            "probability" => Filter::Probability(field.number(Scale::FRACTION)?),
            "fewer_than" => {
                Filter::All(field.fields()?.into_iter().map(quota).collect::<Result<_>>()?)
            }
            "property" => Filter::All(
                properties(field)?
                    .into_iter()
                    .map(|(key, value)| Filter::Property(key, value))
                    .collect(),
            ),
            "touches" if scope.ends.is_some() => Filter::Touches(end(field)?),
            "between" if scope.ends.is_some() => {
                let [a, b] = field.pair("two labels")?;
                Filter::Between(end(a)?, end(b)?)
            }
            _ => return Err(field.unknown(&FILTERS[..if scope.ends.is_some() { 10 } else { 8 }])),
        })
    });
    Ok(Filter::All(terms.collect::<Result<_>>()?))
}

/// Reads what all promoters have. `gives` reads the rest, and says which label stands by default.
fn promoters<'a, T>(
    list: Entry<'a>,
    ends: Option<&[&str]>,
    mut gives: impl FnMut(Entry<'a>) -> Result<(&'a str, T)>,
) -> Result<Vec<Promoter<T>>> {
    let tables =
        list.list(&format!("each promoter under [[{}]], with double brackets", list.key))?;
    let (mut scope, mut values) = (Scope { counted: Vec::new(), ends }, Vec::new());
    for &table in &tables {
        let (default, value) = gives(table)?;
        scope.counted.push(table.optional("label", label)?.unwrap_or(default));
        values.push(value);
    }
    let rules =
        tables.into_iter().zip(values).zip(&scope.counted).map(|((table, gives), &label)| {
            let when = table
                .optional("when", |entry| filter(entry, &scope))?
                .unwrap_or(Filter::All(Vec::new()));
            let properties = table.optional("properties", properties)?.unwrap_or_default();
            Ok(Promoter { label: label.into(), when, properties, gives })
        });
    rules.collect()
}

fn only<'a>(table: Entry<'a>, own: &[&str]) -> Result<Entry<'a>> {
    table.only(&[own, &["label", "when", "properties"]].concat())
}

pub(super) fn vertices(
    list: Entry<'_>,
    files: &mut Files,
) -> Result<Vec<Promoter<Option<MachineLaws>>>> {
    promoters(list, None, |table| {
        let kind = table.need("kind")?.word(&KINDS)?;
        let form = match kind {
            "host" => {
                only(table, &["kind", "speed", "cores", "state", "availability"])?;
                let mut profile =
                    |key| table.optional(key, |entry| availability(entry, files).map(Box::new));
                FormLaws::Host { state: profile("state")?, availability: profile("availability")? }
            }
            "cluster" => {
                only(
                    table,
                    &["kind", "speed", "cores", "hosts", "bandwidth", "latency", "backbone"],
                )?;
                FormLaws::Cluster {
                    hosts: law(table.need("hosts")?, COUNT, files)?,
                    bandwidth: law(table.need("bandwidth")?, Scale::BANDWIDTH, files)?,
                    latency: law(table.need("latency")?, Scale::LATENCY, files)?,
                    backbone: table
                        .optional("backbone", |entry| law(entry, Scale::BANDWIDTH, files))?,
                }
            }
            _ => return only(table, &["kind"]).map(|_| (kind, None)),
        };
        let speed = law(table.need("speed")?, Scale::SPEED, files)?;
        let cores = table
            .optional("cores", |entry| law(entry, COUNT, files))?
            .unwrap_or(Law::Constant(1.0));
        Ok((kind, Some(MachineLaws { speed, cores, form })))
    })
}

pub(super) fn edges(
    list: Entry<'_>,
    vertex_labels: &[&str],
    files: &mut Files,
) -> Result<Vec<Promoter<CableLaws>>> {
    promoters(list, Some(vertex_labels), |table| {
        only(table, &["bandwidth", "latency", "sharing", "state"])?;
        let sharing = match table
            .optional("sharing", |entry| entry.word(&["shared", "splitduplex", "fatpipe"]))?
        {
            Some("splitduplex") => Sharing::SplitDuplex,
            Some("fatpipe") => Sharing::Fatpipe,
            _ => Sharing::Shared,
        };
        let laws = CableLaws {
            bandwidth: table.optional("bandwidth", |entry| law(entry, Scale::BANDWIDTH, files))?,
            latency: table.optional("latency", |entry| law(entry, Scale::LATENCY, files))?,
            sharing,
            state: table.optional("state", |entry| availability(entry, files))?,
        };
        Ok(("edge", laws))
    })
}
