//! From names to ids. The names of a cluster's hosts and links are parsed, never stored.

use std::collections::BTreeMap;
use std::sync::Arc;

use gridloom_text::{Diagnostic, did_you_mean, quoted};

use crate::cluster::{Radical, parse_canonical};
use crate::data::Data;
use crate::ids::Node;
use crate::{HostId, LinkId, OrderedMap};

#[derive(Debug, Default)]
pub(crate) struct Names {
    pub(crate) nodes: OrderedMap<Arc<str>, Node>,
    /// The name of a split-duplex link leads to its Up half.
    pub(crate) links: OrderedMap<Arc<str>, LinkId>,
    /// Clusters' hosts, by the lengths of their prefix and suffix: platforms have few such pairs.
    families: BTreeMap<(usize, usize), BTreeMap<String, BTreeMap<String, Numbers>>>,
}

/// For each range of numbers in use, by its first: its last, and the host that has the first.
type Numbers = BTreeMap<u64, (u64, HostId)>;

impl Names {
    /// Registers the hosts of a cluster, or returns a name that a cluster already has.
    pub(crate) fn add_family(
        &mut self,
        (prefix, suffix): (&str, &str),
        radical: &Radical,
        mut host: HostId,
    ) -> Result<(), String> {
        let by_prefix = self.families.entry((prefix.len(), suffix.len())).or_default();
        let taken = by_prefix.entry(prefix.into()).or_default().entry(suffix.into()).or_default();
        let mut added = Numbers::new();
        for (first, last) in radical.ranges() {
            for numbers in [&*taken, &added] {
                if let Some((&start, _)) =
                    numbers.range(..=last).next_back().filter(|(_, end)| end.0 >= first)
                {
                    return Err(format!("{prefix}{}{suffix}", start.max(first)));
                }
            }
            added.insert(first, (last, host));
            host.0 += (last - first + 1) as u32;
        }
        taken.extend(added);
        Ok(())
    }

    pub(crate) fn node(&self, name: &str) -> Option<Node> {
        self.nodes.get(name).copied().or_else(|| self.cluster_hosts(name).next().map(Node::Host))
    }

    /// The hosts of clusters that have this name; more than one is a clash.
    pub(crate) fn cluster_hosts(&self, name: &str) -> impl Iterator<Item = HostId> {
        self.families.iter().filter_map(move |(&(prefix_length, suffix_length), by_prefix)| {
            let (prefix, rest) = name.split_at_checked(prefix_length)?;
            let (digits, suffix) = rest.split_at_checked(rest.len().checked_sub(suffix_length)?)?;
            let number = parse_canonical(digits)?;
            let (first, &(last, host)) =
                with_affix(with_affix(by_prefix, prefix)?, suffix)?.range(..=number).next_back()?;
            (number <= last).then(|| HostId(host.0 + (number - first) as u32))
        })
    }

    /// Whether two clusters cut their names at different places, as `n1`+`0` and `n`+`10` do.
    pub(crate) fn has_several_cuts(&self) -> bool {
        self.families.len() > 1
    }
}

/// All the keys are as long as `affix`. Comparing empty strings is a slow path of `memcmp`.
fn with_affix<'a, T>(by_affix: &'a BTreeMap<String, T>, affix: &str) -> Option<&'a T> {
    if affix.is_empty() { by_affix.values().next() } else { by_affix.get(affix) }
}

impl Data {
    pub(crate) fn link_named(&self, name: &str) -> Option<LinkId> {
        self.names.links.get(name).copied().or_else(|| {
            let clusters = self.zones.iter().filter_map(|zone| zone.cluster.as_ref());
            clusters.into_iter().find_map(|cluster| cluster.link_named(name))
        })
    }

    pub(crate) fn find_link(&self, name: &str) -> Result<LinkId, Diagnostic> {
        self.link_named(name).ok_or_else(|| {
            Diagnostic::error(format!("unknown link {}", quoted(name)))
                .help("declare the link before its first use")
                .or_help(did_you_mean(name, self.names.links.keys()))
        })
    }

    /// Looks up a host, router or zone; `what` says in the error which was expected.
    pub(crate) fn find_node(&self, name: &str, what: &str) -> Result<Node, Diagnostic> {
        self.names.node(name).ok_or_else(|| {
            let hosts = (0..self.hosts.len()).map(|id| self.node_name(Node::Host(HostId(id))));
            let others = self.names.nodes.keys().map(|name| (**name).into());
            let some: Vec<_> = hosts.clone().take(3).map(|name| quoted(&name)).collect();
            let help = match self.hosts.len() {
                0 => "declare it before its first use".to_owned(),
                count => format!("{count} hosts are declared, such as {}", some.join(", ")),
            };
            Diagnostic::error(format!("unknown {what} {}", quoted(name)))
                .help(help)
                .or_help(did_you_mean(name, others.chain(hosts)))
        })
    }

    pub(crate) fn find_host(&self, name: &str) -> Result<HostId, Diagnostic> {
        match self.find_node(name, "host")? {
            Node::Host(host) => Ok(host),
            _ => Err(Diagnostic::error(format!(
                "{} is a router or a zone, not a host",
                quoted(name)
            ))
            .help("name a host")),
        }
    }
}
