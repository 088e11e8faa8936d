//! Large tables in huge pages. A big simulation reads its tables at random, so with 4 KiB pages it
//! spends much of its time on page faults and on translating addresses.
#![expect(unsafe_code, reason = "a global allocator; the crate denies it elsewhere")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;

const HUGE_PAGE: usize = 2 << 20;
const SMALL_PAGE: usize = 4 << 10;

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// The length of a block's own mapping, if it gets one. Linux aligns those of whole huge pages.
#[inline]
fn mapped_length(size: usize, align: usize) -> Option<usize> {
    (size >= HUGE_PAGE / 2 && align <= SMALL_PAGE).then(|| size.next_multiple_of(HUGE_PAGE))
}

/// Fresh zeroed memory, or null.
fn map(length: usize) -> *mut u8 {
    let (protection, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: an anonymous mapping at an address of the kernel's choice touches nothing that exists.
    non_failed(unsafe { libc::mmap(ptr::null_mut(), length, protection, flags, -1, 0) })
}

fn non_failed(address: *mut libc::c_void) -> *mut u8 {
    if address == libc::MAP_FAILED { ptr::null_mut() } else { address.cast() }
}

// SAFETY: a layout alone decides whether a block is mapped here or comes from `System`, so each is
// resized and freed the way it was made. Mappings are page-aligned and at least as long as asked.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(length) = mapped_length(layout.size(), layout.align()) else {
            // SAFETY: the caller's contract is `System`'s.
            return unsafe { System.alloc(layout) };
        };
        let block = map(length);
        if !block.is_null() {
            // SAFETY: the range was just mapped, and this advice never changes its content.
            unsafe { libc::madvise(block.cast(), length, libc::MADV_HUGEPAGE) };
        }
        block
    }

    /// Zeroed tables are the sparse ones, whose untouched pages should stay free.
    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is `System`'s.
        mapped_length(layout.size(), layout.align())
            .map_or_else(|| unsafe { System.alloc_zeroed(layout) }, map)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match mapped_length(layout.size(), layout.align()) {
            // SAFETY: the block is a mapping of exactly this length, which the caller gives up.
            Some(length) => _ = unsafe { libc::munmap(block.cast(), length) },
            // SAFETY: the block came from `System`, with this layout.
            None => unsafe { System.dealloc(block, layout) },
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match [layout.size(), size].map(|size| mapped_length(size, layout.align())) {
            // SAFETY: the block came from `System`, with this layout.
            [None, None] => unsafe { System.realloc(block, layout, size) },
            [Some(old), Some(new)] => {
                // SAFETY: the block is a mapping of `old` bytes, which stays as it was on failure.
                non_failed(unsafe { libc::mremap(block.cast(), old, new, libc::MREMAP_MAYMOVE) })
            }
            _ => {
                let Ok(resized) = Layout::from_size_align(size, layout.align()) else {
                    return ptr::null_mut();
                };
                // SAFETY: the caller guarantees that `size` is not 0.
                let moved = unsafe { self.alloc(resized) };
                if !moved.is_null() {
                    // SAFETY: the two blocks are distinct, and both hold this many bytes.
                    unsafe { ptr::copy_nonoverlapping(block, moved, layout.size().min(size)) };
                    // SAFETY: the block came from this allocator, with this layout.
                    unsafe { self.dealloc(block, layout) };
                }
                moved
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_vector_keeps_its_content_across_every_kind_of_resizing() {
        assert!(std::hint::black_box(vec![0u32; 1 << 20]).iter().all(|&number| number == 0));
        let mut numbers = Vec::new();
        for length in [10, 1000, 300_000, 3_000_000, 600_000, 100] {
            (numbers.len()..length).for_each(|number| numbers.push(number));
            numbers.truncate(length);
            numbers.shrink_to_fit();
            assert!(numbers.iter().copied().eq(0..length));
        }
    }
}
