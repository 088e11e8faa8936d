//! Stacks that cost one page and no kernel mapping each.
//!
//! `generator` protects a guard page under each stack, which takes two of the 65,530 mappings that
//! Linux allows by default, and writes a sentinel into the lowest page, which makes it resident. On
//! Linux 6.13 and later we turn the guard into a guard *marker*, which faults just the same but lets
//! neighbouring stacks merge into one mapping, and give the sentinel's page back.
//!
//! This relies on the layout of `generator` 0.8.17, from low addresses to high: guard page, sentinel,
//! free stack, and the generator's own state within the top page. It is checked for each stack.
#![cfg_attr(
    target_os = "linux",
    expect(unsafe_code, reason = "edits a mapping that `generator` owns")
)]

use std::panic::catch_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};

use generator::{Generator, Gn};

use super::Step;

const SMALLEST: usize = 16 << 10;
const LARGEST: usize = 1 << 30;

/// Stacks with a guard page of their own. Mappings are a resource of the whole program, so this
/// count spans all its simulations.
static UNMERGED: AtomicUsize = AtomicUsize::new(0);

type Coroutine = Generator<'static, (), Step>;

pub(super) struct Stack {
    coroutine: Coroutine,
    size: usize,
    /// The lowest usable address, if the guard was merged and the sentinel removed; else 0.
    trimmed_bottom: usize,
}

impl Stack {
    pub(super) fn round(size: usize) -> usize {
        size.clamp(SMALLEST, LARGEST).next_multiple_of(SMALLEST)
    }

    pub(super) fn new(size: usize) -> Result<Self, String> {
        Self::within(size, system::most_unmerged(), system::trim)
    }

    fn within(
        size: usize,
        most_unmerged: usize,
        trim: fn(Coroutine, usize) -> (Coroutine, usize),
    ) -> Result<Self, String> {
        // At the kernel's cap `generator` panics, and printing that panic can hang.
        if UNMERGED.load(Ordering::Relaxed) >= most_unmerged {
            return Err(format!(
                "this system has room for about {most_unmerged} green processes; \
                 Linux 6.13 and later have no such limit, and on older ones vm.max_map_count raises it"
            ));
        }
        system::check_room(size)?;
        let made = catch_unwind(|| Gn::<()>::new_opt(size / size_of::<usize>(), || Step::Paused));
        let mut coroutine =
            made.map_err(|_| format!("the system refused {} KiB for it", size >> 10))?;
        // Any non-null value makes it a coroutine, whose panics are kept for us and not rethrown.
        coroutine.set_local_data(std::ptr::dangling_mut());
        let (coroutine, trimmed_bottom) = trim(coroutine, size);
        UNMERGED.fetch_add(usize::from(trimmed_bottom == 0), Ordering::Relaxed);
        Ok(Self { coroutine, size, trimmed_bottom })
    }

    #[inline]
    pub(super) fn coroutine(&mut self) -> &mut Coroutine {
        &mut self.coroutine
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn address(&self) -> usize {
        self.trimmed_bottom
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        match self.trimmed_bottom {
            0 => _ = UNMERGED.fetch_sub(1, Ordering::Relaxed),
            _ => system::restore_sentinel(self),
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::ptr;
    use std::sync::LazyLock;

    use super::{Coroutine, Stack};

    const SENTINEL: usize = 0xDEAD_BEEF;
    const MADV_GUARD_INSTALL: libc::c_int = 102;
    /// Mappings left to the rest of the program.
    const SPARE_MAPPINGS: usize = 4096;

    pub(super) fn most_unmerged() -> usize {
        static MOST: LazyLock<usize> = LazyLock::new(|| {
            let setting = std::fs::read_to_string("/proc/sys/vm/max_map_count").ok();
            let cap: usize = setting.and_then(|text| text.trim().parse().ok()).unwrap_or(65_530);
            cap.saturating_sub(SPARE_MAPPINGS) / 2
        });
        *MOST
    }

    /// Under a limit on address space, stops while there is still room to report the error.
    pub(super) fn check_room(size: usize) -> Result<(), String> {
        static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| {
            let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
            limits.lines().any(|line| {
                line.starts_with("Max address space")
                    && line.split_whitespace().nth(3) != Some("unlimited")
            })
        });
        const MARGIN: usize = 64 << 20;
        if *IS_LIMITED
            && std::hint::black_box(Vec::<u8>::new()).try_reserve_exact(size + MARGIN).is_err()
        {
            return Err("the program is at its limit of address space (`ulimit -v`)".into());
        }
        Ok(())
    }

    pub(super) fn trim(coroutine: Coroutine, size: usize) -> (Coroutine, usize) {
        // SAFETY: `sysconf` has no precondition.
        let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
        let state = coroutine.into_raw();
        // SAFETY: `state` was just returned by `into_raw` on this very type, and is used only here.
        let coroutine = unsafe { Coroutine::from_raw(state) };
        if !size.is_multiple_of(page)
            || size < 2 * page
            || coroutine.stack_usage().0 * size_of::<usize>() != size
        {
            return (coroutine, 0);
        }
        let bottom = state.expose_provenance().next_multiple_of(page) - size;
        let (sentinel, guard) = (state.with_addr(bottom), state.with_addr(bottom - page).cast());
        // SAFETY: the state lies in the top page of a stack of `size` bytes, so `bottom` is its
        // lowest word, which is mapped, aligned and initialised.
        if unsafe { sentinel.read() } != SENTINEL {
            return (coroutine, 0);
        }
        // SAFETY: `guard` is the stack's own guard page, which holds nothing. A marker makes any
        // access fault, as before. Older kernels refuse, and the page stays as it was.
        if unsafe { libc::madvise(guard, page, MADV_GUARD_INSTALL) } != 0 {
            return (coroutine, 0);
        }
        // SAFETY: the marker now guards the page, whatever its protection.
        if unsafe { libc::mprotect(guard, page, libc::PROT_READ | libc::PROT_WRITE) } != 0 {
            return (coroutine, 0);
        }
        // SAFETY: the lowest page is not the top one, so it holds only the sentinel, which nothing
        // reads until `restore_sentinel` has written it again.
        unsafe { libc::madvise(sentinel.cast(), page, libc::MADV_DONTNEED) };
        (coroutine, bottom)
    }

    /// Without its sentinel, `generator` would report an overflow when the stack is dropped.
    pub(super) fn restore_sentinel(stack: &mut Stack) {
        // SAFETY: `trim` returned this address, the lowest word of a stack that `stack` still owns.
        // A frame could lie there only after an overflow, and such frames are never resumed.
        unsafe { ptr::with_exposed_provenance_mut::<usize>(stack.trimmed_bottom).write(SENTINEL) };
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::{Coroutine, Stack};

    /// Other systems publish no cap; this is as many as Linux's default would allow.
    pub(super) fn most_unmerged() -> usize {
        30_000
    }

    pub(super) fn check_room(_size: usize) -> Result<(), String> {
        Ok(())
    }

    pub(super) fn trim(coroutine: Coroutine, _size: usize) -> (Coroutine, usize) {
        (coroutine, 0)
    }

    pub(super) fn restore_sentinel(_stack: &mut Stack) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a system without guard markers goes through, at its real limit.
    #[test]
    fn without_markers_the_limit_is_an_error_and_stacks_come_back() {
        let most = system::most_unmerged().min(31_000);
        let untrimmed = || Stack::within(SMALLEST, most, |coroutine, _| (coroutine, 0));
        let mut stacks: Vec<_> = (0..most).map(|_| untrimmed().unwrap()).collect();
        let refusal = untrimmed().err().unwrap();
        assert!(refusal.contains(&format!("room for about {most} green processes")), "{refusal}");
        stacks.pop();
        assert!(untrimmed().is_ok());
    }
}
