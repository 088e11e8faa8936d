//! How well `gridloom emulate` holds a CPU-bound program to its host's speed. It needs `taskset`,
//! and fails if an error passes the target. `$GRIDLOOM_BINARY` may name a command built beforehand.
//!
//! A job's predicted time is the CPU time that it needs, over its host's share of a core. A shared
//! machine's own speed drifts by far more than the target, so that need is the kernel's count for the
//! very run that is timed. The error against a run outside the emulator is shown beside it.

use std::hint::black_box;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Instant;

use serde_json::Value;

const GREATEST_ERROR: f64 = 0.04;
/// Real seconds that each case should last.
const DURATION: f64 = 4.0;
const CALIBRATION_STEPS: u64 = 50_000_000;
/// The hosts on one core, and the percentages of it that they have together.
const CASES: [(usize, &[u32]); 3] =
    [(1, &[10, 20, 30, 40, 50, 60, 70, 80, 90]), (3, &[30, 60, 90]), (5, &[50, 70, 90])];

fn hog(steps: u64) {
    black_box((0..steps).fold(1u64, |state, step| (state ^ state >> 29).wrapping_mul(step | 1)));
    // Yielding brings the kernel's count up to date.
    std::thread::yield_now();
    print!("{}", std::fs::read_to_string("/proc/self/schedstat").expect("Linux has /proc"));
}

/// The hog's words, on the last core that this process may use.
fn command_line(steps: u64) -> Vec<String> {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux has /proc");
    let cores = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    let core = cores.and_then(|list| list.trim().rsplit([',', '-']).next()).expect("a core");
    let program = std::env::current_exe().expect("this program has a path");
    ["-c", core, &program.to_string_lossy(), "hog", &steps.to_string()].map(String::from).into()
}

/// Seconds for one step outside the emulator.
fn step_time() -> f64 {
    let start = Instant::now();
    let output = Command::new("taskset").args(command_line(CALIBRATION_STEPS)).output();
    assert!(output.expect("taskset is installed").status.success());
    start.elapsed().as_secs_f64() / CALIBRATION_STEPS as f64
}

/// For each host, the virtual seconds that the hog took, and the real CPU time that it needed.
fn emulate(folder: &Path, hosts: usize, share: f64, steps: u64) -> Vec<(f64, f64)> {
    let argument = |word: &String| {
        let escaped = word.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        format!(r#"<argument value="{escaped}"/>"#)
    };
    let arguments: String = command_line(steps).iter().map(argument).collect();
    let write = |name, (before, after): (&str, &str), each: &dyn Fn(usize) -> String| {
        let body: String = (0..hosts).map(each).collect();
        let text = format!(r#"<platform version="4.1">{before}{body}{after}</platform>"#);
        std::fs::write(folder.join(name), text).expect("the folder is writable");
    };
    let zone = (r#"<zone id="z" routing="None">"#, "</zone>");
    write("p.xml", zone, &|host| format!(r#"<host id="h{host}" speed="{share}Gf"/>"#));
    write("d.xml", ("", ""), &|host| {
        format!(r#"<actor host="h{host}" function="taskset">{arguments}</actor>"#)
    });
    let gridloom =
        std::env::var_os("GRIDLOOM_BINARY").unwrap_or(env!("CARGO_BIN_EXE_gridloom").into());
    let output = Command::new(gridloom)
        .arg("emulate")
        .args(["p.xml", "d.xml"].map(|name| folder.join(name)))
        .args(["--rate", "1", "--json", "--logs"])
        .arg(folder)
        .output()
        .expect("gridloom runs");
    assert!(output.status.success(), "{output:?}");
    let summary: Value = serde_json::from_slice(&output.stdout).expect("the summary is JSON");
    let programs = summary["programs"].as_array().expect("it lists the programs");
    let times = |program: &Value| {
        let log = std::fs::read_to_string(program["log"].as_str()?).ok()?;
        Some((program["end"].as_f64()?, log.split(' ').next()?.parse::<f64>().ok()? * 1e-9))
    };
    programs.iter().map(|program| times(program).expect("each has ended")).collect()
}

/// The error of the ratio that is furthest from 1.
fn worst_error(ratios: impl Iterator<Item = f64>) -> f64 {
    ratios.map(|ratio| ratio - 1.0).max_by(|a, b| a.abs().total_cmp(&b.abs())).expect("a host")
}

fn main() -> ExitCode {
    if let [_, mode, steps] = &std::env::args().collect::<Vec<_>>()[..]
        && mode == "hog"
    {
        hog(steps.parse().expect("a number of steps"));
        return ExitCode::SUCCESS;
    }
    let folder = tempfile::tempdir().expect("a scratch folder");
    println!("hosts  share of each   error  against a run outside");
    let mut worst = 0.0f64;
    for (hosts, percentages) in CASES {
        for &percentage in percentages {
            let share = f64::from(percentage) / 100.0 / hosts as f64;
            let runs =
                emulate(folder.path(), hosts, share, (DURATION * share / step_time()) as u64);
            let error = worst_error(runs.iter().map(|(time, needed)| time * share / needed));
            let outside = worst_error(runs.iter().map(|(time, _)| time / DURATION));
            let [share, shown, outside] = [share, error, outside].map(|ratio| ratio * 100.0);
            println!("{hosts:5}  {share:12.0}%  {shown:+5.1}%  {outside:+20.1}%");
            worst = worst.max(error.abs());
        }
    }
    println!("worst error {:.1}%, target {:.0}%", worst * 100.0, GREATEST_ERROR * 100.0);
    if worst <= GREATEST_ERROR { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
