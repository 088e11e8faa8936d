//! How the time from a recipe to XML grows with a Barabási-Albert graph.

use std::error::Error;
use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::time::Instant;

use gridloom_synth::{Diagnostic, Recipe};

const MOST_RATIO: f64 = 15.0;

fn seconds(vertices: usize) -> Result<f64, Diagnostic> {
    let text = include_str!("../../../platforms/recipes/three-promoters.toml");
    let recipe = Recipe::parse(
        &text.replace("vertices = 100\n", &format!("vertices = {vertices}\n")),
        "recipe",
    )?;
    let start = Instant::now();
    let network = recipe.generate(0)?;
    black_box((network.statistics(), network.to_platform()?.to_xml()?));
    assert_eq!(network.nodes().len(), vertices);
    Ok(start.elapsed().as_secs_f64())
}

/// As a user's run does, each starts with no memory: in one process, small runs would reuse the
/// pages of large ones for free.
fn seconds_in_new_process(vertices: usize) -> Result<f64, Box<dyn Error>> {
    let output = Command::new(std::env::current_exe()?).arg(vertices.to_string()).output()?;
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if let Some(vertices) = std::env::args().find_map(|argument| argument.parse().ok()) {
        println!("{}", seconds(vertices)?);
        return Ok(ExitCode::SUCCESS);
    }
    let (mut small, mut large) = (f64::MAX, f64::MAX);
    for _ in 0..5 {
        (small, large) = (
            small.min(seconds_in_new_process(10_000)?),
            large.min(seconds_in_new_process(100_000)?),
        );
    }
    let ratio = large / small;
    println!(
        "10,000 vertices: {small:.3} s; 100,000: {large:.3} s; ratio {ratio:.1} (at most {MOST_RATIO})"
    );
    Ok(if ratio <= MOST_RATIO { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
