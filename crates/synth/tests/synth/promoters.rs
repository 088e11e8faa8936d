//! Filters, laws, profiles, and the errors of a recipe.

use gridloom_platform::Platform;
use gridloom_synth::{Network, Recipe};

use crate::{HOSTS, LINKS, assert_near, assert_refused, degrees, file, try_network};

const EXAMPLE: &str = include_str!("../../../../platforms/recipes/three-promoters.toml");

fn star(leaves: usize, vertex: &str) -> Network {
    try_network(
        &format!(
            "graph = {{ model = 'star', vertices = {} }}\n{LINKS}\nvertex = [{vertex}]",
            leaves + 1
        ),
        5,
    )
    .unwrap()
}

#[test]
fn the_three_promoters_apply_in_order() {
    let network = Recipe::parse(&EXAMPLE.replace("= 100\n", "= 6000\n"), "recipe")
        .unwrap()
        .generate(1)
        .unwrap();
    for (node, degree) in network.nodes().iter().zip(degrees(&network)) {
        let allowed: &[&str] = match degree {
            1 => &["pc", "cluster"],
            2..=4 => &["server"],
            _ => &["router"],
        };
        assert!(allowed.contains(&node.label()), "{node:?} has degree {degree}");
    }
    let count = |label| network.nodes().iter().filter(|node| node.label() == label).count() as f64;
    assert_near(count("pc") / (count("pc") + count("cluster")), 0.5, 0.06);
    for cable in network.cables() {
        let touches_pc = cable.ends().iter().any(|&end| network.nodes()[end].label() == "pc");
        assert_eq!(cable.bandwidth() <= 12.5e6, touches_pc);
    }
}

#[test]
fn a_seed_gives_the_same_bytes_and_they_load() {
    let xml = |seed| {
        Recipe::parse(EXAMPLE, "recipe")
            .unwrap()
            .generate(seed)
            .unwrap()
            .to_platform()
            .unwrap()
            .to_xml()
            .unwrap()
    };
    assert_eq!(xml(4), xml(4));
    assert_ne!(xml(4), xml(5));
    assert!(Platform::from_xml(&xml(4)).unwrap().lint().is_empty());
}

#[test]
fn filters_combine() {
    // The star has 20 leaves and one hub.
    for (when, expected) in [
        ("leaf = false", 1),
        ("degree = { min = 2 }", 1),
        ("not = { degree = 20 }", 20),
        ("or = [{ leaf = true }, { degree = [19, 21] }]", 21),
        ("leaf = true, fewer_than = { host = 7 }", 7),
        ("or = [{ probability = 0 }, { and = [{ probability = 1 }, { leaf = false }] }]", 1),
    ] {
        let network = star(20, &format!("{{ kind = 'host', speed = 1, when = {{ {when} }} }}"));
        assert_eq!(network.statistics().hosts, expected, "{when}");
    }
}

#[test]
fn laws_have_their_textbook_moments() {
    let (_folder, list) = file("model;speed (Gf)\nold;1,5\nnew;4,5\n");
    let listed = format!("{{ file = '{}', column = 2 }}", list.display());
    let e = 0.25f64.exp();
    for (law, mean, variance) in [
        ("{ law = 'uniform', min = 2, max = 8 }", 5.0, 36.0 / 12.0),
        ("{ law = 'normal', mean = 100, deviation = 10 }", 100.0, 100.0),
        ("{ law = 'exponential', mean = 4 }", 4.0, 16.0),
        ("{ law = 'lognormal', median = 1, sigma = 0.5 }", e.sqrt(), (e - 1.0) * e),
        // With Γ(3/2)² = π/4.
        (
            "{ law = 'weibull', scale = 1, shape = 2 }",
            std::f64::consts::FRAC_PI_4.sqrt(),
            1.0 - std::f64::consts::FRAC_PI_4,
        ),
        ("{ law = 'pareto', min = 1, shape = 20 }", 20.0 / 19.0, 20.0 / (19.0 * 19.0 * 18.0)),
        ("[1, 1, 4]", 2.0, 2.0),
        (&listed, 3e9, 2.25e18),
    ] {
        let speed = star(20_000, &format!("{{ kind = 'host', speed = {law} }}"))
            .statistics()
            .speed
            .unwrap();
        assert_near(speed.mean, mean, 0.025);
        assert_near(speed.variance, variance, 0.08);
    }
    let uniform = star(20_000, "{ kind = 'host', speed = { law = 'uniform', min = 2, max = 8 } }")
        .statistics()
        .speed
        .unwrap();
    assert_near(uniform.kurtosis.unwrap(), 1.8, 0.02);
    // Of a coin with p = 1/3: (1 − 2p) / √(p(1 − p)).
    let coin = star(20_000, "{ kind = 'host', speed = [1, 1, 4] }").statistics().speed.unwrap();
    assert_near(coin.skewness.unwrap(), 0.5f64.sqrt(), 0.08);
}

#[test]
fn a_state_alternates_until_its_period() {
    let network =
        star(0, "{ kind = 'host', speed = 1, state = { up = 30, down = 10, period = 75 } }");
    let expected = gridloom_platform::Profile::new(
        [(0.0, 1.0), (30.0, 0.0), (40.0, 1.0), (70.0, 0.0)],
        Some(75.0),
    )
    .unwrap();
    assert_eq!(
        network.to_platform().unwrap().profiles().next().unwrap().1.to_string(),
        expected.to_string()
    );
}

#[test]
fn properties_stay_text() {
    let network =
        star(1, r#"{ kind = 'host', speed = 1, properties = { os = '<a b="c">&', ram = 16 } }"#);
    let platform = Platform::from_xml(&network.to_platform().unwrap().to_xml().unwrap()).unwrap();
    let host = platform.hosts().next().unwrap();
    assert_eq!(
        ["os", "ram", "label"].map(|key| host.property(key).unwrap()),
        [r#"<a b="c">&"#, "16", "host"]
    );
}

#[test]
fn bad_recipes_say_where_and_why() {
    let good = format!("graph = {{ model = 'ring', vertices = 5 }}\n{HOSTS}\n{LINKS}");
    let deep = format!("when = {}{{}}{}, kind", "{ not = ".repeat(5000), " }".repeat(5000));
    for (old, new, expected) in [
        ("'ring'", "'rnig'", "did you mean `ring`"),
        ("= 5", "= 2", "recipe:2:"),
        ("= 5", "= 5.5", "a whole number"),
        ("'ring', vertices = 5", "'clique', vertices = 900000", "edges"),
        ("speed", "sped", "did you mean `speed`"),
        ("'1Gf'", "'1GHz'", "recipe:3:"),
        ("'1Gf'", "nan", "`vertex.speed`"),
        ("'1Gf'", "[]", "at least one"),
        ("'1Gf'", "{ law = 'uniform', min = 3, max = 1 }", "`vertex.speed.max`"),
        ("'1Gf'", "1, state = 'nowhere.txt'", "no file"),
        ("kind", "when = { leaf = true }, kind", "no vertex became a host"),
        ("kind", "when = { touches = 'host' }, kind", "unknown key `vertex.when.touches`"),
        ("kind", &deep, "not valid TOML"),
        ("bandwidth", "when = { touches = 'hots' }, bandwidth", "did you mean `host`"),
        ("bandwidth = '1Gbps'", "latency = 0", "has no bandwidth"),
    ] {
        assert_refused(try_network(&good.replace(old, new), 0), expected);
    }

    assert_refused(
        Recipe::parse(&format!("version = 2\nnew = 1\n{good}"), "recipe"),
        "`version = 1`",
    );
}
