//! Reading, building, routing and writing platforms.

mod errors;
mod formats;
mod profiles;
mod routes;
mod units;

use gridloom_platform::Platform;

fn document(body: &str) -> String {
    format!("<platform version=\"4.1\">\n{body}\n</platform>")
}

fn zone(routing: &str, body: &str) -> Platform {
    Platform::from_xml(&document(&format!("<zone id=\"z\" routing=\"{routing}\">{body}</zone>")))
        .unwrap()
}

fn file(name: &str) -> Platform {
    Platform::load(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The names of a route's links, separated by spaces.
fn route(platform: &Platform, from: &str, to: &str) -> String {
    match platform.route(platform.find_host(from).unwrap(), platform.find_host(to).unwrap()) {
        Ok(route) => route
            .links()
            .iter()
            .map(|&link| platform.link(link).name())
            .collect::<Vec<_>>()
            .join(" "),
        Err(error) => error.to_string(),
    }
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..Default::default()
    }
}
