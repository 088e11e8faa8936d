//! The shape of the workspace, as Cargo sees it.

use xtask::mpi::printed;
use xtask::{cargo, libraries, root};

/// From the bottom up. A crate may depend only on those of earlier layers.
const LAYERS: &[&[&str]] = &[
    &["text"],
    &["lmm", "platform", "pdes"],
    &["surf", "scenario"],
    &["packet", "simix"],
    &["msg", "simdag"],
    &["smpi", "gras", "report", "hybrid"],
    &["replay", "chord", "volunteer", "rms", "emulate", "check", "synth", "sweep"],
];
const CORE: [&str; 6] = ["lmm", "platform", "surf", "simix", "msg", "simdag"];
const HEAVY: [&str; 9] =
    ["async-nats", "cc", "clap", "indicatif", "metis", "rhai", "tokio", "toml", "ureq"];

/// What a crate needs in order to be built, for all systems.
fn dependencies(name: &str, options: &[&str]) -> Vec<String> {
    let mut tree = cargo();
    tree.args(["tree", "--edges", "no-dev", "--prefix", "none", "--all-features", "--package"]);
    let listed = printed(tree.arg(format!("gridloom-{name}")).args(options)).unwrap();
    listed.lines().skip(1).filter_map(|line| line.split(' ').next()).map(String::from).collect()
}

#[test]
fn crates_depend_only_downward() {
    let layer = |name: &str| {
        LAYERS
            .iter()
            .position(|layer| layer.contains(&name))
            .unwrap_or_else(|| panic!("`{name}` has no layer"))
    };
    for name in libraries().unwrap() {
        let own = layer(&name);
        for dependency in dependencies(&name, &["--depth", "1"]) {
            let other = dependency.strip_prefix("gridloom-");
            assert!(
                other.is_none_or(|other| layer(other) < own),
                "`{name}` depends on `{dependency}`"
            );
        }
    }
}

#[test]
fn the_core_has_no_heavy_dependency() {
    for name in CORE {
        let mut found = dependencies(name, &[]);
        found.retain(|dependency| HEAVY.contains(&dependency.as_str()));
        // `generator` needs a C compiler for its assembly.
        found.retain(|dependency| dependency != "cc" || !["simix", "msg"].contains(&name));
        assert!(found.is_empty(), "`{name}` needs {found:?}");
    }
}

fn sources(folder: &std::path::Path) -> String {
    let read = |path: std::path::PathBuf| match path.extension() {
        None if path.is_dir() => sources(&path),
        Some(ending) if ending == "rs" => std::fs::read_to_string(path).unwrap(),
        _ => String::new(),
    };
    folder.read_dir().unwrap().map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn each_dependency_is_used() {
    for name in libraries().unwrap() {
        let folder = root().join("crates").join(&name);
        let code = sources(&folder.join("src"))
            + &std::fs::read_to_string(folder.join("build.rs")).unwrap_or_default();
        for dependency in dependencies(&name, &["--depth", "1"]) {
            assert!(
                code.contains(&dependency.replace('-', "_")),
                "`{name}` does not use `{dependency}`"
            );
        }
    }
}

#[test]
fn each_crate_opens_with_an_example_that_runs() {
    for name in libraries().unwrap() {
        let text =
            std::fs::read_to_string(root().join(format!("crates/{name}/src/lib.rs"))).unwrap();
        let fences: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("//! ```")).collect();
        assert!(fences.chunks(2).any(|block| block[0].is_empty()), "`{name}` has none");
    }
}
