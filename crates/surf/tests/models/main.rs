//! The models, against dates worked out by hand and against a simulator that steps every event.

mod cpu;
mod network;
mod others;
mod stepping;

use gridloom_platform::{HostId, Platform};
use gridloom_surf::{Config, Engine, Event, Outcome};

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

fn host(index: usize) -> HostId {
    HostId::from_index(index)
}

fn engine(body: &str, settings: &str) -> Engine {
    let xml =
        format!(r#"<platform version="4.1"><zone id="z" routing="Full">{body}</zone></platform>"#);
    Engine::new(&Platform::from_xml(&xml).unwrap(), Config::new().apply(settings).unwrap()).unwrap()
}

fn trace(kind: &str, element: &str, text: &str) -> String {
    let name = format!("{kind} of {element}");
    format!(
        r#"<trace id="{name}">{text}</trace><trace_connect kind="{kind}" trace="{name}" element="{element}"/>"#
    )
}

/// Runs to the end, and returns the date and outcome of each action, by tag.
fn run(engine: &mut Engine) -> Vec<(f64, Outcome)> {
    let mut ends = Vec::new();
    while engine.advance() {
        while let Some(event) = engine.next_event() {
            if let Event::Ended { tag, outcome, .. } = event {
                ends.push((tag, engine.now().seconds(), outcome));
            }
        }
    }
    ends.sort_by_key(|end| end.0);
    ends.into_iter().map(|(_, date, outcome)| (date, outcome)).collect()
}

#[track_caller]
fn assert_ends(engine: &mut Engine, expected: &[f64]) {
    let ends = run(engine);
    let is_right = |(&(date, outcome), expected): (&(f64, Outcome), &f64)| {
        outcome == Outcome::Finished && (date - expected).abs() <= 1e-9 * expected + 2e-9
    };
    assert!(
        ends.len() == expected.len() && ends.iter().zip(expected).all(is_right),
        "{ends:?} should be {expected:?}"
    );
}
