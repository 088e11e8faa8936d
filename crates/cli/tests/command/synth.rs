//! `gridloom synth`.

use crate::{Folder, sample};

fn folder() -> Folder {
    Folder::new().with("r.toml", sample("recipes/three-promoters.toml"))
}

#[test]
fn count_makes_the_platforms_of_successive_seeds() {
    let folder = folder();
    let many = folder.run("synth r.toml --seed 6 --count 2 -o out.xml --json").json();
    let one = folder.run("synth r.toml --seed 7 -o one.xml -o one.svg -o one.dot --json").json();
    assert_eq!(folder.read("out-7.xml"), folder.read("one.xml"));
    assert_ne!(folder.read("out-6.xml"), folder.read("one.xml"));
    assert_eq!(many["platforms"][1]["hosts"], one["hosts"]);
    assert_eq!(folder.run("info one.xml --json").json()["hosts"], one["hosts"]);
    assert!(folder.read("one.svg").starts_with("<svg"));
    // A tree of 100 vertices.
    assert_eq!(folder.read("one.dot").matches(" -- ").count(), 99);
}

#[test]
fn every_sample_recipe_gives_a_valid_platform() {
    for name in ["three-promoters", "volunteers", "subset", "imported"] {
        let folder = Folder::new()
            .with("r.toml", sample(&format!("recipes/{name}.toml")))
            .with("backbone.graphml", sample("recipes/backbone.graphml"));
        assert_eq!(folder.run("synth r.toml -o out.xml").status, 0, "{name}");
        let ran = folder.run("validate out.xml");
        assert_eq!((ran.status, &*ran.err), (0, ""), "{name}");
    }
}

#[test]
fn no_input_is_overwritten() {
    let graph = sample("recipes/backbone.graphml");
    let folder = Folder::new()
        .with("r.toml", sample("recipes/imported.toml"))
        .with("backbone.graphml", &graph);
    for output in ["r.toml", "./backbone.graphml"] {
        let ran = folder.run(&format!("synth r.toml -o {output}"));
        assert!(ran.status == 1 && ran.err.contains("overwrite"), "{ran:?}");
    }
    assert_eq!(folder.read("backbone.graphml"), graph);
}
