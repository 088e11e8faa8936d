//! Recording a time-independent trace, in SimGrid's syntax.

use std::collections::VecDeque;
use std::io::{self, Write};

use crate::Map;
use crate::matching::Label;
use crate::world::WORLD_CONTEXT;

#[derive(Default)]
pub(crate) struct Log {
    /// By rank. A receive's line stays empty until its sender is known.
    lines: Vec<Vec<String>>,
    tags: Map<(u32, i32), ()>,
    /// By rank and line: the line of the request that a wait is for.
    waits: Map<(u32, usize), usize>,
    /// By rank and line: the source, destination and tag of a request.
    names: Map<(u32, usize), (u32, u32, i32)>,
}

impl Log {
    /// Returns the line's place.
    pub(crate) fn add(&mut self, rank: u32, line: String) -> usize {
        self.lines.resize_with(self.lines.len().max(rank as usize + 1), Vec::new);
        self.lines[rank as usize].push(line);
        self.lines[rank as usize].len() - 1
    }

    pub(crate) fn add_wait(&mut self, rank: u32, request: usize, name: (u32, u32, i32)) {
        let place = self.add(rank, format!("wait {} {} {}", name.0, name.1, name.2));
        self.waits.insert((rank, place), request);
        self.names.insert((rank, request), name);
    }

    pub(crate) fn replace(&mut self, rank: u32, place: usize, line: String) {
        self.lines[rank as usize][place] = line;
    }

    /// The syntax has no communicators, so their messages get tags of their own, from the top down.
    pub(crate) fn tag(&mut self, label: Label) -> i32 {
        match label.context {
            WORLD_CONTEXT => label.tag,
            context => i32::MAX - self.tags.insert_full((context, label.tag), ()).0 as i32,
        }
    }

    pub(crate) fn write(&self, ranks: usize, out: &mut dyn Write) -> io::Result<()> {
        for rank in 0..ranks as u32 {
            writeln!(out, "{rank} init")?;
            let mut pending: Map<_, VecDeque<usize>> = Map::default();
            let lines = self.lines.get(rank as usize).into_iter().flatten().enumerate();
            for (place, line) in lines.filter(|(_, line)| !line.is_empty()) {
                write!(out, "{rank} {line}")?;
                if let Some(name) = self.names.get(&(rank, place)) {
                    pending.entry(name).or_default().push_back(place);
                } else if let Some(&request) = self.waits.get(&(rank, place)) {
                    // A wait is for the oldest request of its name, unless it says how many to skip.
                    let namesakes = &mut pending[&self.names[&(rank, request)]];
                    let older = namesakes.partition_point(|&other| other < request);
                    namesakes.remove(older);
                    if older > 0 {
                        write!(out, " {older}")?;
                    }
                }
                writeln!(out)?;
            }
            writeln!(out, "{rank} finalize")?;
        }
        Ok(())
    }
}
