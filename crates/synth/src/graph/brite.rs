//! The output of the BRITE generator. Delays are in milliseconds and bandwidths in Mbit/s.

use std::collections::HashMap;

use gridloom_text::{Location, Source, parse_number, quoted};

use super::import::Draft;
use super::{Edge, Vertex};
use crate::choice::rounded;
use crate::{Diagnostic, Result};

const NODE: &str = "a node is `ID X Y IN_DEGREE OUT_DEGREE AS TYPE`";
const EDGE: &str = "an edge is `ID FROM TO LENGTH DELAY BANDWIDTH AS_FROM AS_TO TYPE`";

pub(super) fn read(source: &Source) -> Result<Draft> {
    let (mut draft, mut numbers) = (Draft::default(), HashMap::new());
    // For the nodes and then the edges: the line of their heading, and the count that it announces.
    let mut sections: Vec<(usize, Option<usize>)> = Vec::new();
    for (index, line) in source.text().lines().enumerate() {
        // The C++ version of BRITE leaves NUL bytes in its headings.
        let words: Vec<_> = line
            .split(|c: char| c.is_whitespace() || c == '\0')
            .filter(|word| !word.is_empty())
            .collect();
        let heading = ["Nodes:", "Edges:"].get(sections.len());
        if heading.is_some_and(|heading| line.trim_start().starts_with(heading)) {
            sections
                .push((index + 1, line.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok()));
            continue;
        }
        if sections.is_empty() || words.first().is_none_or(|word| word.starts_with('#')) {
            continue;
        }
        let error = |message: String| {
            Diagnostic::error(message)
                .at(Location::in_line(source.path(), index + 1, line, 0..line.len()))
                .help(if sections.len() == 1 { NODE } else { EDGE })
        };
        let word =
            |at: usize| words.get(at).copied().ok_or_else(|| error("the line is too short".into()));
        let number = |at: usize| {
            let text = word(at)?;
            parse_number(text)
                .filter(|value| value.abs() < 1e15)
                .ok_or_else(|| error(format!("{} is not a usable number", quoted(text))))
        };
        let property =
            |key: &str, at: usize| words.get(at).map(|&value| (key.to_owned(), value.to_owned()));
        if sections.len() == 1 {
            if numbers.insert(words[0], numbers.len()).is_some() {
                return Err(error(format!("node {} is declared twice", quoted(words[0]))));
            }
            draft.is_located.push(true);
            draft.graph.vertices.push(Vertex {
                name: Some(format!("node{}", words[0])),
                position: [number(1)?, number(2)?],
                properties: property("as", 5).into_iter().chain(property("type", 6)).collect(),
            });
        } else {
            let end = |at| {
                let id = word(at)?;
                numbers
                    .get(id)
                    .copied()
                    .ok_or_else(|| error(format!("there is no node {}", quoted(id))))
            };
            // BRITE writes -1 where it has no value.
            draft.graph.edges.push(Edge {
                ends: [end(1)?, end(2)?],
                latency: Some(rounded(number(4)? / 1e3)).filter(|&delay| delay >= 0.0),
                bandwidth: Some(number(5)? * 1e6 / 8.0).filter(|&bandwidth| bandwidth > 0.0),
                properties: property("type", 8).into_iter().collect(),
            });
        }
    }
    if sections.len() < 2 {
        return Err(Diagnostic::error("this is neither GraphML nor a whole BRITE file")
            .at(Location::file(source.path()))
            .help("GraphML starts with `<`; BRITE has a `Nodes:` line and then an `Edges:` line"));
    }
    let found = [draft.graph.vertices.len(), draft.graph.edges.len()];
    for ((line, announced), found) in sections.into_iter().zip(found) {
        if let Some(announced) = announced.filter(|&announced| announced != found) {
            return Err(Diagnostic::error(format!(
                "{announced} lines are announced, but {found} follow"
            ))
            .at(Location::line(source.path(), line))
            .help("correct the count; if the file was cut short, copy it again"));
        }
    }
    Ok(draft)
}
