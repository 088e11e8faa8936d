//! Asking the processor for memory before it is needed.

/// Longer values are large futures, most of which a turn does not touch.
const MOST_BYTES: usize = 384;
const CACHE_LINE: usize = 64;

/// Starts loading `value` into the cache. It changes nothing but speed.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<i8>();
    let lead = start.addr() % CACHE_LINE;
    for offset in (0..lead + size_of_val(value).min(MOST_BYTES)).step_by(CACHE_LINE) {
        line(start.wrapping_add(offset).wrapping_sub(lead));
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
#[expect(
    unsafe_code,
    reason = "the instruction has no safe wrapper; the crate denies it elsewhere"
)]
#[inline]
fn line(address: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    // SAFETY: the `cfg` guarantees SSE, and a prefetch never faults, whatever the address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse")))]
#[inline]
fn line(_address: *const i8) {}
