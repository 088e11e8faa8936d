use gridloom_msg::{HostId, Process};
use gridloom_report::Report;

use crate::{LINE, Recorded, is_close};

fn small() -> Recorded {
    Recorded::of(LINE, &["r.html"], |sim| {
        sim.spawn("job", "b", |p| {
            p.execute(1.0).wait().and_then(|()| p.transfer("b", "c", 3.0).wait())
        })
        .unwrap();
        sim.run().unwrap();
    })
}

fn assert_is_small(report: &Report) {
    let totals = report.totals();
    assert_eq!((totals.end_time, totals.flops, totals.messages, totals.bytes), (4.0, 1.0, 1, 3.0));
    assert_eq!(
        (totals.busiest_host, totals.busiest_link),
        (Some(("b".into(), 0.25)), Some(("bc".into(), 0.75)))
    );
}

#[test]
fn a_report_names_the_busiest_host_and_link() {
    assert_is_small(&Report::load(small().path("r.html")).unwrap());
}

#[test]
fn a_report_of_format_1_opens() {
    assert_is_small(
        &Report::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/recording/format-1.html"))
            .unwrap(),
    );
}

#[test]
fn what_is_not_a_whole_report_is_refused() {
    let run = small();
    let (page, report) = (run.read("r.html"), Report::load(run.path("r.html")).unwrap());
    report.save_comparison(&report, run.path("both.html")).unwrap();
    for (text, cause) in [
        ("<html></html>".into(), "not a Gridloom report"),
        (page[..page.find("\"hosts\"").unwrap()].into(), "cut short"),
        (page.replace("\"format\":2", "\"format\":9"), "format 9"),
        (page.replace("\"end\":4.0", "\"end\":\"late\""), "damaged"),
        (page.replace("\"place\":1", "\"place\":77"), "does not hold"),
        (run.read("both.html"), "a comparison"),
    ] {
        std::fs::write(run.path("bad.html"), text).unwrap();
        let error = Report::load(run.path("bad.html")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_large_run_is_grouped_and_still_names_its_one_busy_host() {
    let xml = r#"<platform version="4.1"><cluster id="c" prefix="n" suffix="" radical="0-19999" speed="1f" bw="1Bps" lat="0s"/></platform>"#;
    let run = Recorded::of(xml, &["r.html"], |sim| {
        for host in 0..20_000 {
            let body =
                async move |p: Process| p.execute(if host == 12_345 { 8.0 } else { 1.0 }).await;
            sim.spawn_async("job", HostId::from_index(host), body).unwrap();
        }
        sim.run().unwrap();
    });
    let (page, totals) = (run.read("r.html"), Report::load(run.path("r.html")).unwrap().totals());
    assert!(is_close(totals.flops, 20_007.0));
    assert_eq!(totals.busiest_host, Some(("n12345".into(), 1.0)));
    assert!(page.contains("n200 … n399") && !page.contains("\"n201\""));
}
