//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use crate::{Diagnostic, Location};

/// A file being written. It is made beside its path and renamed by [`commit`](Self::commit), so
/// that a failure or Ctrl-C leaves any earlier file intact. Devices and pipes, such as
/// `/dev/stdout`, are written directly.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    out: BufWriter<File>,
    /// The draft, and the path that it is to replace.
    rename: Option<(PathBuf, PathBuf)>,
}

impl OutputFile {
    /// Starts a file.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        let opened = match is_stream(path) {
            true => File::options().append(true).open(path).map(|file| (file, None)),
            false => create_draft(path).map(|(file, draft, target)| (file, Some((draft, target)))),
        };
        let (file, rename) = opened.map_err(|error| unwritable(path, &error))?;
        Ok(Self { path: path.into(), out: BufWriter::with_capacity(1 << 16, file), rename })
    }

    /// Puts the file in its place, unless `written`, the result of writing it, is an error.
    pub fn commit(mut self, written: io::Result<()>) -> Result<(), Diagnostic> {
        let rename =
            || self.rename.iter().try_for_each(|(draft, target)| fs::rename(draft, target));
        written
            .and_then(|()| self.out.flush())
            .and_then(|()| rename())
            .map_err(|error| unwritable(&self.path, &error))?;
        self.rename = None;
        Ok(())
    }
}

impl Write for OutputFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Drop for OutputFile {
    fn drop(&mut self) {
        // A draft that cannot be removed is only litter.
        self.rename.iter().for_each(|(draft, _)| _ = fs::remove_file(draft));
    }
}

/// Writes an [`OutputFile`] in one go.
pub fn write_whole(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    let mut file = OutputFile::create(path)?;
    let written = write(&mut file);
    file.commit(written)
}

/// Fails now if [`write_whole`] could not create `path`, so that no long run is lost to a typo.
pub fn check_writable(path: impl AsRef<Path>) -> Result<(), Diagnostic> {
    let path = path.as_ref();
    if is_stream(path) {
        return Ok(());
    }
    let trial = create_draft(path).and_then(|(_, draft, _)| fs::remove_file(draft));
    trial.map_err(|error| unwritable(path, &error))
}

/// Whether `path` is a device or a pipe, which is written to and never replaced.
pub fn is_stream(path: &Path) -> bool {
    // These name an open descriptor, even when the shell has redirected it to a file.
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|device| path.starts_with(device))
        || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Returns a new file, its path, and the path that it is to replace, through any symbolic link.
fn create_draft(path: &Path) -> io::Result<(File, PathBuf, PathBuf)> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if target.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let serial = DRAFTS.fetch_add(1, Ordering::Relaxed);
    // Not hidden, since an interrupted run leaves it behind.
    let name: String =
        target.file_name().unwrap_or_default().to_string_lossy().chars().take(50).collect();
    let draft = target.with_file_name(format!("{name}.{}-{serial}.part", std::process::id()));
    let file = File::create(&draft)?;
    if let Ok(earlier) = fs::metadata(&target) {
        // Some file systems have no permissions to copy.
        let _ = file.set_permissions(earlier.permissions());
    }
    Ok((file, draft, target))
}

fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write the file: {error}"))
        .at(Location::file(path))
        .help("name a file in a folder that exists, has room and is yours to write")
}
