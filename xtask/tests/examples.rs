//! The examples that the manual names.
#![cfg(unix)]

use xtask::{cargo, libraries, root, run};

#[test]
#[ignore = "needs Python"]
fn each_example_runs_to_its_end() {
    let (folder, mut count) = (tempfile::tempdir().unwrap(), 0);
    std::os::unix::fs::symlink(root().join("platforms"), folder.path().join("platforms")).unwrap();
    let folders =
        libraries().unwrap().into_iter().map(|name| root().join(format!("crates/{name}/examples")));
    for entry in folders.filter_map(|path| path.read_dir().ok()).flatten() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "rs") {
            let mut command = cargo();
            command
                .current_dir(folder.path())
                .args(["run", "--quiet", "--manifest-path"])
                .arg(root().join("Cargo.toml"));
            run(command.arg("--example").arg(path.file_stem().unwrap()))
                .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            count += 1;
        }
    }
    assert!(count >= 14);
}
