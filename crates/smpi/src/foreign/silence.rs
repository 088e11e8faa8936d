//! Discarding what programs print.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};

use super::flush_output;

/// While it lives, all that this process writes to standard output and standard error is lost. A
/// model checker runs a program thousands of times, and it would print each time.
#[derive(Debug)]
#[doc(hidden)]
pub struct Silence {
    /// The real standard output and standard error.
    saved: [File; 2],
}

fn redirect(files: [&File; 2]) {
    flush_output();
    for (file, stream) in files.into_iter().zip([libc::STDOUT_FILENO, libc::STDERR_FILENO]) {
        // SAFETY: both descriptors are open, and the standard one stays so.
        unsafe { libc::dup2(file.as_raw_fd(), stream) };
    }
}

impl Silence {
    /// Starts discarding.
    pub fn new() -> io::Result<Self> {
        let saved = [
            io::stdout().as_fd().try_clone_to_owned()?,
            io::stderr().as_fd().try_clone_to_owned()?,
        ];
        redirect([&File::options().write(true).open("/dev/null")?; 2]);
        Ok(Self { saved: saved.map(File::from) })
    }

    /// The real standard error.
    pub fn stderr(&self) -> &File {
        &self.saved[1]
    }
}

impl Drop for Silence {
    fn drop(&mut self) {
        redirect(self.saved.each_ref());
    }
}
