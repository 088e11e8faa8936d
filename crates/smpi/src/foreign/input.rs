//! Standard input that can be read again.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

unsafe extern "C" {
    static stdin: *mut libc::FILE;
}

/// A copy of this process's standard input, in its place. A model checker runs a program thousands
/// of times, and each must read the same.
#[derive(Debug)]
#[doc(hidden)]
pub struct Input(File);

impl Input {
    /// The most bytes that are kept.
    pub const MAX_BYTES: u64 = 1 << 30;

    /// Reads standard input to its end.
    pub fn keep() -> io::Result<Self> {
        let mut copy = super::memory_file(0)?;
        if io::copy(&mut io::Read::take(io::stdin(), Self::MAX_BYTES + 1), &mut copy)?
            > Self::MAX_BYTES
        {
            return Err(io::Error::other(format!("it is over {} GiB", Self::MAX_BYTES >> 30)));
        }
        Ok(Self(copy))
    }

    /// Has programs read it from its start.
    pub fn rewind(&self) {
        // SAFETY: the copy is open, and the standard descriptor stays so.
        unsafe { libc::dup2(self.0.as_raw_fd(), libc::STDIN_FILENO) };
        // SAFETY: the C library sets it before `main`.
        let stream = unsafe { stdin };
        // SAFETY: glibc never frees the standard streams.
        unsafe { libc::rewind(stream) };
    }
}
