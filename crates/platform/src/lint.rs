//! Looking for mistakes in a platform that loads.

use gridloom_text::{Diagnostic, Diagnostics, quoted};

use crate::{HostId, Platform, Route, Router};

/// Routes are tried between all pairs of at most this many hosts.
const SAMPLE: usize = 400;
/// The search stops once the routes found have this many links in all.
const MOST_LINKS: usize = 20_000_000;

impl Platform {
    /// The [`warnings`](Self::warnings), plus values that look like slips and hosts with no route.
    ///
    /// All pairs are tried among up to 400 hosts, spread over the platform. Every other host that is
    /// declared on its own, and the first of each cluster, is tried from the first host.
    /// Where routes are thousands of links long, fewer are tried.
    pub fn lint(&self) -> Diagnostics {
        let mut found = self.warnings().clone();
        found.extend(self.data().suspicions.iter().cloned());
        let count = self.hosts().len();
        let sample: Vec<_> =
            (0..count).step_by(count.div_ceil(SAMPLE).max(1)).map(HostId::from_index).collect();
        let others = self.data().hosts.entries().map(|(ids, _)| HostId(ids.start));
        let others =
            others.filter(|host| sample.binary_search(host).is_err()).map(|to| (HostId(0), to));
        let pairs = sample.iter().flat_map(|&from| sample.iter().map(move |&to| (from, to)));

        let (mut router, mut route) = (Router::new(self), Route::default());
        let (mut tried, mut failed, mut first_failure, mut first_gap) = (0, 0, None, None);
        let mut links = 0;
        for (from, to) in others.chain(pairs.filter(|(from, to)| from != to)) {
            links += route.links().len();
            if links > MOST_LINKS {
                break;
            }
            tried += 1;
            match router.find(from, to, &mut route) {
                Ok(()) => first_gap = first_gap.or(route.gap.map(|gap| (from, to, gap))),
                Err(error) => {
                    failed += 1;
                    first_failure.get_or_insert(error);
                }
            }
        }
        if let Some(example) = first_failure.map(Diagnostic::from) {
            let scope = if sample.len() == count && links <= MOST_LINKS { "" } else { " tried" };
            let message = format!(
                "{failed} of the {tried} ordered host pairs{scope} cannot communicate; there is {}",
                example.message()
            );
            found.push(Diagnostic::warning(message).or_help(example.help_text().map(Into::into)));
        }
        if let Some((from, to, gap)) = first_gap {
            let [from, to] = [from, to].map(|host| quoted(&self.host(host).name()));
            let (message, help) = gap.explain(
                self,
                &format!("a part of the route from {from} to {to} is missing, and costs nothing"),
            );
            found.push(Diagnostic::warning(message).help(help));
        }
        found
    }
}
