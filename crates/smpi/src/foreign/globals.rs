//! One copy of the program's globals for each rank, all at the same address in turn.
//!
//! Loading the program once for each rank would take five of the kernel's 65,530 mappings each.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::{Out, Void, map_over, memory_file, page_size};

/// Larger globals are mapped in, which costs a system call and page faults, and not copied.
const MOST_COPIED: usize = 64 << 10;

unsafe extern "C" {
    /// The place of `getopt`, which belongs to the C library but must follow the rank.
    static mut optind: c_int;
}

pub(super) struct Globals {
    span: Range<usize>,
    store: Store,
    option_indexes: Vec<c_int>,
    current: Option<usize>,
}

enum Store {
    Copies(Vec<Vec<u8>>),
    File(File),
}

impl Globals {
    /// `span` is the writable data of a program that has not run yet.
    pub(super) fn new(mut span: Range<usize>, ranks: usize) -> io::Result<Self> {
        let read = |start: usize, bytes: usize| {
            let mut copy = Vec::new();
            Out::<Void>::to(start).append_to(bytes, &mut copy);
            copy
        };
        let store = if span.len() <= MOST_COPIED {
            Store::Copies(vec![read(span.start, span.len()); ranks])
        } else {
            let page = page_size();
            span = span.start / page * page..span.end.next_multiple_of(page);
            let (file, zeros) = (memory_file(span.len() * ranks)?, vec![0; page]);
            for offset in (0..span.len()).step_by(page) {
                let content = read(span.start + offset, page);
                if content != zeros {
                    (0..ranks).try_for_each(|rank| {
                        file.write_all_at(&content, (rank * span.len() + offset) as u64)
                    })?;
                }
            }
            Store::File(file)
        };
        Ok(Self { span, store, option_indexes: vec![1; ranks], current: None })
    }

    pub(super) fn switch_to(&mut self, rank: usize) {
        let previous = self.current.replace(rank);
        if previous == Some(rank) {
            return;
        }
        let shared_index = &raw mut optind;
        // SAFETY: only the simulation's thread runs the program, and so `getopt`.
        let option_index = unsafe { shared_index.replace(self.option_indexes[rank]) };
        previous.into_iter().for_each(|previous| self.option_indexes[previous] = option_index);
        let (place, bytes) = (Out::<Void>::to(self.span.start), self.span.len());
        match &mut self.store {
            Store::Copies(copies) => {
                if let Some(previous) = previous {
                    copies[previous].clear();
                    place.append_to(bytes, &mut copies[previous]);
                }
                place.write(&copies[rank]);
            }
            // SAFETY: these pages hold the program's data alone, and the file has a copy of them.
            Store::File(file) => unsafe { map_over(self.span.start, bytes, file, rank * bytes) }
                .expect("one mapping can replace another of the same size"),
        }
    }
}
