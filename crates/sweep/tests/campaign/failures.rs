//! Runs that fail.

use crate::Lab;

#[test]
fn failed_runs_are_listed_and_the_rest_go_on() {
    let script = r#"case $1 in
        1) [ -e mended ] || { echo 'no luck' >&2; exit 7; } ;;
        2) echo 'hello'; exit ;;
        3) echo '{"y": NaN}'; exit ;;
        esac; echo '{"y": 1}'"#;
    let lab = Lab::new(script, "parameters.x = [1, 2, 3, 4]");
    let results = lab.run();
    let errors: Vec<_> = results.failures.iter().map(|failure| &failure.error).collect();
    assert_eq!(
        errors[..2],
        ["exit status: 7\nno luck", "it printed no JSON object at the start of a line"]
    );
    assert!(errors[2].contains("invalid JSON"));
    assert_eq!(lab.column("runs", "status"), ["failed", "failed", "failed", "ok"]);
    assert_eq!(lab.column("summary", "runs"), ["0", "0", "0", "1"]);
    assert!(lab.read("out/failures.csv").contains(",\"exit status: 7\nno luck\"\n"));

    lab.write("mended", "");
    assert_eq!((lab.run().failures.len(), lab.starts()), (3, 4));
    let retried = lab.run_with(|campaign| campaign.retry_failed(true)).unwrap();
    assert_eq!((retried.failures.len(), retried.reused, lab.starts()), (2, 1, 7));
    assert_eq!(lab.run().failures.len(), 2);
}

#[test]
fn a_run_killed_from_outside_is_tried_three_times_and_again_on_resuming() {
    let lab = Lab::new("[ $(wc -l < ledger) = 5 ] || kill -KILL $$; echo {}", "parameters.x = 1");
    assert!(lab.run().failures[0].error.contains("SIGKILL"));
    assert_eq!(lab.starts(), 3);
    assert_eq!((lab.run().failures.len(), lab.starts()), (0, 5));
}

#[test]
#[cfg(target_os = "linux")]
fn a_timeout_ends_the_run_and_its_children() {
    let lab = Lab::new("sleep 600 & echo $! > child; wait", "timeout = '1s'\nparameters.x = 1");
    assert_eq!(lab.run().failures[0].error, "it passed the timeout of 1 s");
    let state = format!("/proc/{}/stat", lab.read("child").trim());
    let has_ended = |_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        !std::fs::read_to_string(&state).is_ok_and(|state| !state.contains(") Z"))
    };
    assert!((0..1000).any(has_ended));
}
