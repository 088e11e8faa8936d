//! One copy of the program's globals for each rank, all at the same address in turn.
//!
//! Loading the program once for each rank would take five of the kernel's 65,530 mappings each.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;

use super::{Out, Void, map_over, memory_file, page_size};

/// Larger globals are mapped in, which costs a system call and page faults, and not copied.
const MOST_COPIED: usize = 64 << 10;

unsafe extern "C" {
    /// The place of `getopt`, which belongs to the C library but must follow the rank.
    static mut optind: c_int;
}

pub(super) struct Globals {
    span: Range<usize>,
    /// What they hold at the start, by offset; zeros elsewhere.
    fresh: Vec<(usize, Vec<u8>)>,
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
    pub(super) fn new(mut span: Range<usize>) -> Self {
        let read = |start: usize, bytes: usize| {
            let mut copy = Vec::new();
            Out::<Void>::to(start).append_to(bytes, &mut copy);
            copy
        };
        let fresh = if span.len() <= MOST_COPIED {
            vec![(0, read(span.start, span.len()))]
        } else {
            let page = page_size();
            span = span.start / page * page..span.end.next_multiple_of(page);
            let pages = (0..span.len())
                .step_by(page)
                .map(|offset| (offset, read(span.start + offset, page)));
            let zeros = vec![0; page];
            pages.filter(|(_, content)| *content != zeros).collect()
        };
        Self {
            span,
            fresh,
            store: Store::Copies(Vec::new()),
            option_indexes: Vec::new(),
            current: None,
        }
    }

    /// Gives each of so many ranks the globals that the program starts with.
    pub(super) fn renew(&mut self, ranks: usize) -> io::Result<()> {
        self.store = if self.span.len() <= MOST_COPIED {
            Store::Copies(vec![self.fresh[0].1.clone(); ranks])
        } else {
            let file = memory_file(self.span.len() * ranks)?;
            for (offset, content) in &self.fresh {
                (0..ranks).try_for_each(|rank| {
                    file.write_all_at(content, (rank * self.span.len() + offset) as u64)
                })?;
            }
            Store::File(file)
        };
        (self.option_indexes, self.current) = (vec![1; ranks], None);
        Ok(())
    }

    pub(super) fn switch_to(&mut self, rank: usize) {
        let previous = self.current.replace(rank);
        if previous == Some(rank) {
            return;
        }
        let address = &raw mut optind;
        // SAFETY: `optind` is an aligned `int` that lasts, and `getopt` runs only on this thread.
        let shared_index = unsafe { AtomicI32::from_ptr(address) };
        let option_index = shared_index.load(Relaxed);
        if option_index != self.option_indexes[rank] {
            shared_index.store(self.option_indexes[rank], Relaxed);
        }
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
