//! Hostfiles.

use std::path::Path;

use gridloom_msg::{HostId, Platform};
use gridloom_text::{Diagnostic, Lines, Location, quoted, read_to_string};

use crate::MAX_RANKS;

/// Reads one host for each rank, from lines of `HOST`, `HOST:COUNT` or `HOST slots=COUNT`.
pub fn read_hostfile(
    path: impl AsRef<Path>,
    platform: &Platform,
) -> Result<Vec<HostId>, Diagnostic> {
    let (path, mut hosts) = (path.as_ref(), Vec::new());
    let text = read_to_string(path)?;
    for mut line in Lines::new(&text, path, 1) {
        let Some(first) = line.word().filter(|word| !word.text.starts_with('#')) else { continue };
        let (name, mut count) = match first.text.rsplit_once(':') {
            Some((name, count)) if platform.find_host(first.text).is_err() => {
                (name, (count, first))
            }
            _ => (first.text, ("1", first)),
        };
        while let Some(word) = line.word().filter(|word| !word.text.starts_with('#')) {
            // Open MPI's cap on oversubscription means nothing here.
            if word.text.starts_with("max_slots=") || word.text.starts_with("max-slots=") {
                continue;
            }
            let slots = word.text.strip_prefix("slots=").ok_or_else(|| {
                line.error_at(word, format!("unexpected {}", quoted(word.text)))
                    .help("write one HOST, HOST:COUNT or HOST slots=COUNT on each line")
            })?;
            count = (slots, word);
        }
        let host = platform.find_host(name).map_err(|problem| line.locate(first, problem))?;
        let slots =
            count.0.parse().ok().filter(|slots| (1..=MAX_RANKS - hosts.len()).contains(slots));
        let slots = slots.ok_or_else(|| {
            line.error_at(count.1, format!("{} is not a possible number of ranks", quoted(count.0)))
                .help(format!("give a whole number from 1; a job has at most {MAX_RANKS} ranks"))
        })?;
        hosts.extend(std::iter::repeat_n(host, slots));
    }
    if hosts.is_empty() {
        let error = Diagnostic::error("the hostfile names no host").at(Location::file(path));
        return Err(error.help("write one host on each line"));
    }
    Ok(hosts)
}
