//! Laws as they are written, against their textbook moments.

use std::f64::consts::PI;

use gridloom_scenario::{Bounds, Document, Law, stream};
use gridloom_text::{Diagnostic, Source};

fn law(text: &str) -> Result<Law, Diagnostic> {
    let source = Source::new("s.toml", format!("x = {text}"));
    Document::parse(&source, 1)?.top().require("x", "1")?.law(Bounds(None, 0.0, 1e9))
}

fn average(mut draw: impl FnMut() -> f64) -> f64 {
    (0..100_000).map(|_| draw()).sum::<f64>() / 1e5
}

#[test]
fn draws_and_remainders_have_the_textbook_means() {
    let e = 0.25f64.exp();
    // The mean, then the mean square. For N(1, 1) cut at 0, φ(1)/Φ(1) = 0.24197 / 0.84134.
    for (text, mean, square) in [
        ("3", 3.0, 9.0),
        ("{ law = 'uniform', min = 2, max = 8 }", 5.0, 28.0),
        ("{ law = 'exponential', mean = 4 }", 4.0, 32.0),
        ("{ law = 'weibull', scale = 1, shape = 2 }", PI.sqrt() / 2.0, 1.0),
        ("{ law = 'lognormal', median = 1, sigma = 0.5 }", e.sqrt(), e * e),
        ("{ law = 'normal', mean = 1, deviation = 1 }", 1.2876, 2.2876),
        ("{ law = 'normal', mean = 5, deviation = 0 }", 5.0, 25.0),
        ("{ law = 'Pareto', min = 2, shape = 5 }", 2.5, 20.0 / 3.0),
    ] {
        let (law, mut random) = (law(text).unwrap(), stream(1, 0, 0));
        // What is left of the interval that covers a date has the mean E[X²] / 2E[X].
        for (found, expected, tolerance) in [
            (law.mean(), mean, 1e-4),
            (average(|| law.draw(&mut random)), mean, 0.01),
            (average(|| law.draw_remainder(&mut random)), square / (2.0 * mean), 0.015),
        ] {
            assert!((found / expected - 1.0).abs() < tolerance, "{text}: {found} for {expected}");
        }
    }
}

#[test]
fn bad_laws_name_their_key() {
    for (text, expected) in [
        ("{ law = 'paretto' }", "did you mean `pareto`"),
        ("{ law = 'pareto', min = 1, shape = 1 }", "`x.shape`: 1 is out of range"),
        ("{ law = 'normal', mean = 0, deviation = 1 }", "`x.mean`: 0 is out of range"),
        ("{ law = 'uniform', min = 3, max = 1 }", "`x.max`: 1 is out of range"),
        ("{ law = 'exponential', rate = 1 }", "unknown key `x.rate`"),
        ("{ mean = 1 }", "`x.law` is missing"),
    ] {
        let error = law(text).unwrap_err().to_string();
        assert!(error.starts_with("s.toml:1:") && error.contains(expected), "{text}: {error}");
    }
}
