//! "Did you mean".

use crate::quoted;

/// Keeps an error about a platform of millions of names instant.
const MOST_CANDIDATES: usize = 20_000;
const LONGEST_NAME: usize = 200;

/// Suggests the known name that `wrong` is most likely a misspelling of, if one is close.
pub fn did_you_mean<S: AsRef<str>>(
    wrong: &str,
    known: impl IntoIterator<Item = S>,
) -> Option<String> {
    if wrong.len() > LONGEST_NAME {
        return None;
    }
    let folded = wrong.trim().to_lowercase();
    let tolerated = (folded.len() / 3).clamp(1, 4);
    let distances = |name: &str| {
        let ignoring_case = strsim::osa_distance(&folded, &name.to_lowercase());
        (ignoring_case <= tolerated).then(|| (ignoring_case, strsim::osa_distance(wrong, name)))
    };
    let (_, closest) = known
        .into_iter()
        .take(MOST_CANDIDATES)
        .filter(|name| name.as_ref().len().abs_diff(folded.len()) <= tolerated)
        .filter_map(|name| Some((distances(name.as_ref())?, name)))
        .min_by_key(|(distances, _)| *distances)?;
    Some(format!("did you mean {}?", quoted(closest.as_ref())))
}

/// Suggests the closest of a short list of names, or else lists them all.
// Inlined, `join` is unrolled over a constant list, and LLVM takes minutes over twenty names.
#[inline(never)]
pub fn one_of(wrong: &str, known: &[&str]) -> String {
    did_you_mean(wrong, known).unwrap_or_else(|| format!("use one of: {}", known.join(", ")))
}
