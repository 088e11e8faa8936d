use std::path::PathBuf;

use gridloom_rms::{Estimates, Log, Outcome, Results, Scenario, Skip, Study};

use crate::{play, reference, starts, system};

/// Of the fields number, submit, run, allocated, requested processors, requested time, status, user.
fn line(fields: [i32; 8]) -> String {
    let [number, submit, run, allocated, cores, limit, status, user] = fields;
    format!(
        "{number} {submit} -1 {run} {allocated} 1.5 -1 {cores} {limit} -1 {status} {user} 1 -1 -1 -1 -1 -1\n"
    )
}

fn load(bytes: impl AsRef<[u8]>) -> Result<Log, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Log::load(&file).map_err(|error| error.to_string())
}

fn replay(log: Log, processors: u32, scheduler: &str, estimates: Estimates) -> Results {
    let mut scenario = Scenario::cluster(log, processors).unwrap();
    scenario.set_scheduler(scheduler).unwrap();
    scenario.set_estimates(estimates);
    let mut study = Study::new(scenario, 0).unwrap();
    study.keep_records();
    play(study)
}

fn mixed_log() -> String {
    let lines = [
        [1, 50, 100, 2, 3, 60, 1, 7],
        [2, 5, 10, 2, -1, -1, -1, -1],
        [3, 6, 10, 1, 1, 10, 2, 7],
        [4, -1, 10, 1, 1, 10, 1, 7],
        [5, 7, 0, 1, 1, 10, 1, 7],
        [6, 7, -1, 1, 1, 10, 5, 7],
        [7, 8, 10, 1, 1, 0, 1, 7],
        [8, 9, 10, -1, -1, 10, 1, 7],
        [9, 9, 10, 5, 5, 10, 1, 7],
    ];
    "; Note: caf\u{e9}\n; MaxNodes: 2\n;MaxProcs: 4\n\n".to_owned() + &lines.map(line).concat()
}

#[test]
fn jobs_are_cut_filled_in_sorted_or_skipped_for_a_reason() {
    let text = mixed_log();
    let windows = text.trim_end().replace('\n', "\r\n").replace(' ', "\t");
    let utf16: Vec<u8> =
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for bytes in [text.clone().into_bytes(), utf16, latin1] {
        let log = load(bytes).unwrap();
        assert_eq!(log.processors(), Some(4));
        let results = replay(log, 4, "easy", Estimates::User);
        let jobs = results.jobs().iter().map(|record| &record.job);
        let jobs: Vec<_> =
            jobs.map(|job| (job.log_number, job.cores, job.run_time, job.estimate)).collect();
        assert_eq!(jobs, [(Some(2), 2, 10.0, 10.0), (Some(1), 3, 60.0, 60.0)]);
        assert!(results.users().map(|user| user.0).eq(["user-unknown", "user7"]));
        assert!(results.skipped().into_iter().eq([
            (Skip::PartialRun, 1),
            (Skip::NoSubmitTime, 1),
            (Skip::NoRunTime, 2),
            (Skip::NoRequestedTime, 1),
            (Skip::NoProcessors, 1),
            (Skip::TooManyProcessors, 1),
        ]));
    }
}

#[test]
fn a_scenario_deals_the_users_of_a_log_to_a_family_of_systems() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("l.swf"), mixed_log()).unwrap();
    let text =
        system("count = 2\nmachines = 4") + "[[log]]\nfile = 'l.swf'\nsystem = 'd/a'\nname = 'kth'";
    let results =
        play(Study::new(Scenario::parse(&text, folder.path().join("s")).unwrap(), 0).unwrap());
    assert!(results.systems().map(|(_, system)| system.total_length()).eq([20.0, 180.0]));
    assert!(results.users().map(|user| user.0).eq(["kth-unknown", "kth7"]));
}

#[test]
fn a_line_that_is_no_job_is_an_error() {
    let good = line([1, 0, 10, 1, 2, 10, 1, 1]);
    for (bad, cause) in [
        ("1 0 -1 10".into(), "has 4 of its 18 fields"),
        (good.replace('\n', " 7"), "more than 18 fields"),
        (good.replace("1.5", "1,5"), "decimals with a point"),
        (good.replace(" 2 ", " 2.5 "), "a whole number"),
        (good.replace(" 0 ", " 1e300 "), "up to 1e11"),
        ("job submit wait".into(), "a comment starts with `;`"),
    ] {
        let error = load(format!("{good}{bad}")).unwrap_err();
        assert!(error.contains(":2:") && error.contains(cause), "{error}");
    }
    assert!(load("; only a header\n").unwrap_err().contains("no job"));
}

fn real(name: &str) -> Option<Log> {
    let Some(data) = std::env::var_os("GRIDLOOM_DATA").map(PathBuf::from) else {
        eprintln!("GRIDLOOM_DATA names no folder of logs, so they were skipped.");
        return None;
    };
    Some(Log::load(data.join("swf").join(name)).unwrap())
}

/// The figures are those that the authors of predictsim got from the pyss simulator.
#[test]
#[ignore = "needs the logs in GRIDLOOM_DATA"]
fn easy_gives_the_published_figures_on_the_kth_log() {
    let Some(log) = real("KTH-SP2.swf.gz") else { return };
    let [exact, user] =
        [Estimates::Exact, Estimates::User].map(|kind| replay(log.clone(), 100, "easy", kind));
    assert_eq!(exact.whole().count(Outcome::Completed), 28_481);
    for (figure, published, tolerance) in [
        (exact.whole().mean_wait(), 6327.68, 1e-4),
        (exact.whole().mean_bounded_slowdown(), 71.722, 1e-4),
        (user.whole().mean_bounded_slowdown(), 92.577, 3e-3),
    ] {
        assert!((figure / published - 1.0).abs() <= tolerance, "{figure} for {published}");
    }
}

#[test]
#[ignore = "needs the logs in GRIDLOOM_DATA"]
fn real_logs_lose_no_line_and_run_as_in_the_reference() {
    for (name, lines) in [
        ("KTH-SP2.swf.gz", 28_489),
        ("NASA-iPSC-1993-3.1-cln.swf.gz", 18_239),
        ("HPC2N-excerpt.swf", 3170),
    ] {
        let Some(log) = real(name) else { return };
        let processors = log.processors().unwrap();
        for (scheduler, backfills) in [("fcfs", false), ("easy", true)] {
            let results = replay(log.clone(), processors, scheduler, Estimates::User);
            assert_eq!(
                results.whole().jobs() + results.skipped().values().sum::<u64>(),
                lines,
                "{name}"
            );
            assert!(
                starts(&results) == reference::starts(&results, processors, backfills),
                "{scheduler} on {name}"
            );
        }
    }
}
