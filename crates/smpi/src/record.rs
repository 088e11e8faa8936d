//! Recording a time-independent trace, in SimGrid's syntax.

use std::io::{self, Write};

use crate::Map;
use crate::matching::Label;
use crate::world::WORLD_CONTEXT;

#[derive(Default)]
pub(crate) struct Log {
    /// By rank. A receive's line stays empty until its sender is known.
    lines: Vec<Vec<String>>,
    tags: Map<(u32, i32), ()>,
}

impl Log {
    /// Returns the line's place.
    pub(crate) fn add(&mut self, rank: u32, line: String) -> usize {
        self.lines.resize_with(self.lines.len().max(rank as usize + 1), Vec::new);
        self.lines[rank as usize].push(line);
        self.lines[rank as usize].len() - 1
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
        for rank in 0..ranks {
            writeln!(out, "{rank} init")?;
            for line in self.lines.get(rank).into_iter().flatten().filter(|line| !line.is_empty()) {
                writeln!(out, "{rank} {line}")?;
            }
            writeln!(out, "{rank} finalize")?;
        }
        Ok(())
    }
}
