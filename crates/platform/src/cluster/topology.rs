//! The shapes of clusters, and their `topo_parameters`.

use gridloom_text::{Diagnostic, one_of, quoted};

use super::dragonfly::Dragonfly;
use super::fat_tree::FatTree;
use super::torus::Torus;
use crate::limits;

/// How the hosts of a cluster are wired.
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    pub(crate) shape: Shape,
    pub(crate) parameters: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Flat,
    Torus(Torus),
    FatTree(FatTree),
    Dragonfly(Dragonfly),
}

impl Topology {
    /// Each host has one cable to a central switch.
    pub fn flat() -> Self {
        Self { shape: Shape::Flat, parameters: String::new() }
    }

    /// Reads the `topology` and `topo_parameters` of a `<cluster>`.
    ///
    /// | `kind` | `parameters` |
    /// | --- | --- |
    /// | `FLAT` | none |
    /// | `TORUS` | `n1,n2,…`: the size of each dimension |
    /// | `FAT_TREE` | `levels;children,…;parents,…;cables,…`, with one number a level in each list |
    /// | `DRAGONFLY` | `groups,links;chassis,links;routers,links;hosts` |
    pub fn parse(kind: &str, parameters: &str) -> Result<Self, Diagnostic> {
        let list = |part: &str| -> Option<Vec<u64>> {
            let number = |text: &str| text.trim().parse().ok().filter(|&number| number > 0);
            part.split(',').take(limits::DIMENSIONS + 1).map(number).collect()
        };
        let lists: Option<Vec<_>> = parameters.split(';').take(5).map(list).collect();
        let lists = lists.unwrap_or_default();
        let lists: Vec<&[u64]> = lists.iter().map(Vec::as_slice).collect();
        let malformed = |example: &str| {
            Diagnostic::error(format!("{} does not describe a {kind} topology", quoted(parameters)))
                .help(format!("give `topo_parameters` as positive whole numbers: {example}"))
        };
        let shape = match (kind.trim().to_ascii_uppercase().replace('-', "_").as_str(), &lists[..])
        {
            ("FLAT", _) => return Ok(Self::flat()),
            _ if lists.iter().any(|list| list.len() > limits::DIMENSIONS) => None,
            ("TORUS", [sizes]) => Torus::new(sizes).map(Shape::Torus),
            ("TORUS", _) => return Err(malformed("the size of each dimension, as in `4,4,2`")),
            ("FAT_TREE", [[levels], children, parents, cables])
                if [children, parents, cables].iter().all(|list| list.len() as u64 == *levels) =>
            {
                FatTree::new(children, parents, cables).map(Shape::FatTree)
            }
            ("FAT_TREE", _) => {
                return Err(malformed("levels; children; parents; cables, as in `2;4,4;1,2;1,2`"));
            }
            ("DRAGONFLY", &[&[groups, blue], &[chassis, black], &[blades, green], &[hosts]]) => {
                if groups > blades {
                    let message = format!(
                        "dragonfly {} has more groups than routers in a chassis",
                        quoted(parameters)
                    );
                    return Err(Diagnostic::error(message)
                        .help("each group needs a router for each other group"));
                }
                Dragonfly::new([groups, chassis, blades, hosts], [green, black, blue])
                    .map(Shape::Dragonfly)
            }
            ("DRAGONFLY", _) => {
                return Err(malformed(
                    "groups,links; chassis,links; routers,links; hosts, as in `3,4;4,3;5,1;2`",
                ));
            }
            _ => {
                return Err(Diagnostic::error(format!("unknown topology {}", quoted(kind)))
                    .help(one_of(kind, &["FLAT", "TORUS", "FAT_TREE", "DRAGONFLY"])));
            }
        };
        let shape = shape.ok_or_else(|| {
            Diagnostic::error(format!("topology {} is too large", quoted(parameters))).help(
                format!(
                    "the limits are {} hosts, {} links and {} dimensions or levels",
                    limits::HOSTS,
                    limits::LINKS,
                    limits::DIMENSIONS
                ),
            )
        })?;
        Ok(Self { shape, parameters: parameters.split_whitespace().collect() })
    }

    /// The number of hosts that the shape has room for; a flat cluster takes any number.
    pub fn host_count(&self) -> Option<u64> {
        match &self.shape {
            Shape::Flat => None,
            Shape::Torus(torus) => Some(torus.hosts),
            Shape::FatTree(tree) => Some(tree.hosts()),
            Shape::Dragonfly(dragonfly) => Some(dragonfly.hosts()),
        }
    }

    /// The name that platform files use.
    pub fn name(&self) -> &'static str {
        match self.shape {
            Shape::Flat => "FLAT",
            Shape::Torus(_) => "TORUS",
            Shape::FatTree(_) => "FAT_TREE",
            Shape::Dragonfly(_) => "DRAGONFLY",
        }
    }
}

/// Multiplies sizes, unless the result passes `limit`.
pub(super) fn product<'a>(sizes: impl IntoIterator<Item = &'a u64>, limit: u64) -> Option<u64> {
    sizes.into_iter().try_fold(1u64, |total, &size| total.checked_mul(size).filter(|&n| n <= limit))
}
