//! Shared allocation: large blocks that all show the same few pages.

use std::io;

use super::{map_over, memory_file, page_size};

const SMALLEST_WINDOW: usize = 1 << 20;
/// Each window is one of the kernel's mappings.
const MOST_WINDOWS: usize = 256;

struct Block {
    start: usize,
    bytes: usize,
    users: usize,
}

/// All who ask for the same size get the same block.
#[derive(Default)]
pub(super) struct Folds(Vec<Block>);

impl Folds {
    pub(super) fn allocate(&mut self, bytes: usize) -> io::Result<usize> {
        let bytes = bytes.max(1).next_multiple_of(page_size());
        if let Some(block) = self.0.iter_mut().find(|block| block.bytes == bytes) {
            block.users += 1;
            return Ok(block.start);
        }
        let window = (bytes / MOST_WINDOWS).next_power_of_two().max(SMALLEST_WINDOW);
        let (file, flags) = (memory_file(window)?, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: an anonymous mapping at an address of the kernel's choice touches nothing that exists.
        let start =
            unsafe { libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let block = Block { start: start.expose_provenance(), bytes, users: 1 };
        for offset in (0..bytes).step_by(window) {
            // SAFETY: these pages are within the mapping just made.
            unsafe { map_over(block.start + offset, window.min(bytes - offset), &file, 0) }?;
        }
        self.0.push(block);
        Ok(start.addr())
    }

    /// Whether it was one of ours.
    pub(super) fn free(&mut self, start: usize) -> bool {
        let Some(index) = self.0.iter().position(|block| block.start == start) else {
            return false;
        };
        self.0[index].users -= 1;
        if self.0[index].users == 0 {
            self.0.swap_remove(index);
        }
        true
    }

    pub(super) fn contains(&self, address: usize) -> bool {
        self.0.iter().any(|block| address.wrapping_sub(block.start) < block.bytes)
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: this is exactly the mapping that `allocate` made, and it has no user left.
        unsafe { libc::munmap(std::ptr::with_exposed_provenance_mut(self.start), self.bytes) };
    }
}
