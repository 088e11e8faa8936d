//! What the fuzz targets share.

use std::path::PathBuf;

/// Stores the input in this process's own file, so that it goes through the real reader.
pub fn as_file(bytes: &[u8]) -> PathBuf {
    let path = PathBuf::from(format!("input-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("the working folder is writable");
    path
}
