//! Lists the sample files, which the command carries.

use std::path::Path;
use std::{env, fs, io};

fn list(folder: &Path, prefix: &str, rows: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = format!("{prefix}{}", path.file_name().unwrap_or_default().display());
        if path.is_dir() {
            list(&path, &format!("{name}/"), rows)?;
        } else {
            rows.push(format!("({name:?}, include_bytes!({path:?})),\n"));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    // `samples` is a link, which `cargo package` follows. Some checkouts make a plain file of it.
    let folder = fs::canonicalize(if Path::new("samples").is_dir() {
        "samples"
    } else {
        "../../platforms"
    })?;
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut rows = Vec::new();
    list(&folder, "", &mut rows)?;
    rows.sort();
    let output = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&output).join("samples.rs"), format!("&[{}]", rows.concat()))
}
