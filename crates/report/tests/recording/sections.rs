use gridloom_report::{Axis, Chart, Recorder, Report, Section};
use proptest::prelude::*;

use crate::{LINE, Recorded};

/// The numbers of one attribute, in all the elements of one kind.
fn numbers(svg: &str, element: &str, attribute: &str) -> Vec<f64> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let found = document.descendants().filter(|node| node.has_tag_name(element));
    found.map(|node| node.attribute(attribute).unwrap().parse().unwrap()).collect()
}

fn linear() -> Chart {
    Chart::new("t", Axis::linear("x"), Axis::linear("y"))
}

#[test]
fn powers_of_ten_are_evenly_spaced_on_a_log_axis() {
    let points = [0.0, 1.0, 10.0, 100.0].map(|x| (x, x, x..=x));
    let svg = Chart::new("t", Axis::log("x"), Axis::linear("y")).points("s", points).to_svg();
    let (xs, ys) = (numbers(&svg, "circle", "cx"), numbers(&svg, "circle", "cy"));
    assert_eq!(xs.len(), 3, "0 has no logarithm");
    assert!(((xs[2] - xs[1]) / (xs[1] - xs[0]) - 1.0).abs() < 0.01);
    assert!(((ys[2] - ys[1]) / (ys[1] - ys[0]) - 10.0).abs() < 0.1);
}

#[test]
fn bars_rise_from_zero_side_by_side() {
    let svg = linear().bars("a", [(0.0, 30.0), (1.0, 40.0)]).bars("b", [(0.0, 60.0)]).to_svg();
    let [x, width, height] = ["x", "width", "height"].map(|name| numbers(&svg, "rect", name));
    assert!((height[2] / height[0] - 2.0).abs() < 0.01);
    assert!((x[0] + width[0] - x[2]).abs() < 0.2 && x[2] + width[2] < x[1]);
}

#[test]
fn a_long_line_is_thinned_and_keeps_its_peak() {
    let points = (0..100_000).map(|x| (f64::from(x), if x == 54_321 { 600.0 } else { 0.0 }));
    let svg = linear().steps("s", points).to_svg();
    assert!(svg.len() < 40_000 && svg.contains(">600</text>"));
}

#[test]
fn sections_stay_text_and_survive_a_comparison() {
    let name = "</svg><script>&";
    let chart = Chart::new(name, Axis::categories(name, [name]), Axis::log(name));
    let chart = chart.bars(name, [(0.0, 2.0), (f64::NAN, 1.0)]);
    let section = Section::new(name).note(name).table([[name, name], [name, name]]).chart(chart);
    let run = Recorded::of(LINE, &["r.html"], |sim| {
        sim.kernel_mut().with_engine(|engine| Recorder::add_section(engine, section.clone()));
    });
    let report = Report::load(run.path("r.html")).unwrap();
    report.save_comparison(&report, run.path("both.html")).unwrap();
    Section::save_page(&[section], name, run.path("alone.html")).unwrap();
    for (file, copies) in [("r.html", 1), ("both.html", 2), ("alone.html", 1)] {
        let page = run.read(file);
        assert_eq!(page.matches("<td>&lt;/svg&gt;&lt;script&gt;&amp;</td>").count(), copies);
        assert_eq!(page.matches("<rect ").count(), copies);
        assert!(!page.contains(name), "{file}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_numbers_are_drawn_inside_the_picture(
        points in prop::collection::vec((prop::num::f64::ANY, prop::num::f64::ANY), 0..4),
        is_log: bool,
    ) {
        let axis = || if is_log { Axis::log("") } else { Axis::linear("") };
        let svg = Chart::new("", axis(), axis())
            .line("a", points.clone())
            .bars("b", points.clone())
            .spans("c", points.iter().map(|&(x, y)| (x, y, y)))
            .points("d", points.iter().map(|&(x, y)| (x, y, x..=y)))
            .to_svg();
        prop_assert!(!svg.contains("NaN") && !svg.contains("inf") && svg.len() < 10_000, "{svg}");
        prop_assert!(numbers(&svg, "circle", "cx").iter().all(|x| (0.0..600.0).contains(x)));
    }
}
