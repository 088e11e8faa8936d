//! The program's code and memory. All of the crate's `unsafe` is here.
//!
//! It rests on one trust, as any MPI library does: the program gives valid pointers, and a file
//! that exports our entry points was built by our compiler.
#![expect(unsafe_code, reason = "loads and calls a C program; the crate denies it elsewhere")]

mod crash;
mod folding;
mod globals;
mod input;
mod pointer;
mod program;
mod silence;

pub use input::Input;
pub(crate) use pointer::{CType, Function, In, Out, Void};
pub(crate) use program::Image;
pub use program::Program;
pub use silence::Silence;

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};

/// Seconds of processor time that this thread has used.
pub(crate) fn cpu_time() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the result.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

/// Writes out what programs have printed.
#[doc(hidden)]
pub fn flush_output() {
    // SAFETY: a null stream stands for all of them.
    unsafe { libc::fflush(std::ptr::null_mut()) };
}

/// A block of the C heap, or null.
pub(crate) fn allocate(bytes: usize) -> usize {
    // SAFETY: `malloc` takes any size.
    unsafe { libc::malloc(bytes.max(1)) }.expose_provenance()
}

pub(crate) fn free(block: Out<Void>) {
    // SAFETY: the program passes null or a block of the C heap.
    unsafe { libc::free(std::ptr::with_exposed_provenance_mut(block.address())) };
}

fn page_size() -> usize {
    // SAFETY: `sysconf` has no precondition.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// A file of zeros that takes memory only where it is touched.
fn memory_file(bytes: usize) -> io::Result<File> {
    // SAFETY: the name is a C string.
    let descriptor = unsafe { libc::memfd_create(c"gridloom".as_ptr(), libc::MFD_CLOEXEC) };
    if descriptor < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor is new, and nobody else owns it.
    let file = unsafe { File::from_raw_fd(descriptor) };
    file.set_len(bytes as u64)?;
    Ok(file)
}

/// Shows part of a file at an address.
///
/// # Safety
/// The pages there must be the caller's to replace.
unsafe fn map_over(address: usize, bytes: usize, file: &File, offset: usize) -> io::Result<()> {
    let (protection, flags) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_FIXED);
    let place = std::ptr::with_exposed_provenance_mut(address);
    // SAFETY: the caller owns the pages.
    let mapped = unsafe {
        libc::mmap(place, bytes, protection, flags, file.as_raw_fd(), offset as libc::off_t)
    };
    if mapped == libc::MAP_FAILED { Err(io::Error::last_os_error()) } else { Ok(()) }
}
