//! `gridloom sweep` when it is killed, and on a real Slurm.
#![cfg(target_os = "linux")]

mod cluster;

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use cluster::{Cluster, MAX_ARRAY_SIZE};

const GRIDLOOM: &str = env!("CARGO_BIN_EXE_gridloom");

#[track_caller]
fn wait_for(what: &str, mut has_come: impl FnMut() -> bool) {
    let start = Instant::now();
    while !has_come() {
        assert!(start.elapsed() < Duration::from_secs(90), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A process group, which gets SIGKILL when dropped.
struct Running(Child);

impl Running {
    fn start(command: &mut Command) -> Self {
        Self(command.process_group(0).spawn().unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let kill = format!("kill -KILL -{}", self.0.id());
        Command::new("sh").args(["-c", &kill]).output().unwrap();
        self.0.wait().unwrap();
    }
}

/// A spec in a folder whose name would trip a shell, or one of Slurm's file patterns.
struct Lab {
    folder: tempfile::TempDir,
    slurm: Option<PathBuf>,
}

impl Lab {
    /// Each run adds a line to `ledger`, then runs `script` on the spec's `words`.
    fn new(script: &str, words: &str, settings: &str, cluster: Option<&Cluster>) -> Self {
        let folder = tempfile::Builder::new().prefix("it's 50%a $(x) ").tempdir().unwrap();
        let command = format!("['sh', '-c', '''echo >> ledger; {script} ''', 'sh', {words}]");
        fs::write(folder.path().join("s.toml"), format!("command = {command}\n{settings}"))
            .unwrap();
        Self { folder, slurm: cluster.map(Cluster::config) }
    }

    /// 200 runs of Chord.
    fn chord(cluster: Option<&Cluster>) -> Self {
        let words = "'{peers}', '{session}', '{seed}'";
        let script = format!(
            r#"exec "{GRIDLOOM}" chord --peers "$1" --churn "$2" --seed "$3" --duration 2m --json"#
        );
        let settings = "replications = 10
            parameters = { peers = [4, 6, 8, 12], session = ['2m', '5m', '10m', '30m', '1h'] }
            slurm.runs_per_task = 20";
        Self::new(&script, words, settings, cluster)
    }

    fn command(&self) -> Command {
        let mut command = Command::new(GRIDLOOM);
        command.args(["sweep", "s.toml", "-o", "out"]).current_dir(self.folder.path());
        match &self.slurm {
            // The last would hide our jobs from squeue.
            Some(config) => command
                .args(["--on", "slurm"])
                .env("SLURM_CONF", config)
                .env("SQUEUE_PARTITION", "other"),
            None => command.args(["--jobs", "2"]),
        };
        command
    }

    fn start(&self) -> Running {
        Running::start(self.command().stdout(Stdio::null()).stderr(Stdio::null()))
    }

    /// Returns standard error.
    #[track_caller]
    fn finish(&self, flags: &[&str], expected: i32) -> String {
        let Output { status, stderr, .. } = self.command().args(flags).output().unwrap();
        let said = String::from_utf8(stderr).unwrap();
        assert_eq!(status.code(), Some(expected), "{said}");
        said
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap_or_default()
    }

    fn starts(&self) -> usize {
        self.read("ledger").len()
    }

    /// How many results the journals hold, with any repeats.
    fn stored(&self) -> usize {
        let journals = self.folder.path().join("out/store/journals").read_dir().unwrap();
        let texts = journals.map(|journal| fs::read_to_string(journal.unwrap().path()).unwrap());
        texts.map(|text| text.matches("}}]\n").count()).sum()
    }

    #[track_caller]
    fn assert_same_as_undisturbed(&self) {
        let plain = Self::chord(None);
        plain.finish(&[], 0);
        assert_eq!(plain.read("out/runs.csv").matches(",ok,").count(), 200);
        for file in ["runs.csv", "summary.csv", "failures.csv", "manifest.json", "plots.html"] {
            let file = format!("out/{file}");
            assert_eq!(self.read(&file), plain.read(&file), "{file}");
        }
        assert_eq!(self.stored(), 200, "no finished run was made again");
    }
}

/// A seeded stream, by Knuth's linear congruence.
fn random_below(state: &mut u64, limit: u64) -> u64 {
    *state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
    (*state >> 33) % limit
}

#[test]
fn a_campaign_killed_at_random_moments_gives_the_same_tables() {
    let (lab, mut random, mut kills) = (Lab::chord(None), 1, 0);
    while lab.starts() < 200 {
        let mut campaign = lab.start();
        // A third of the kills come while it starts up.
        let more = random_below(&mut random, 30).saturating_sub(9) as usize;
        let goal = (lab.starts() + more).min(200);
        wait_for("more runs", || lab.starts() >= goal);
        std::thread::sleep(Duration::from_micros(random_below(&mut random, 20_000)));
        if kills % 2 == 0 {
            // It dies before its runs do.
            campaign.0.kill().unwrap();
        }
        kills += 1;
    }
    lab.finish(&[], 0);
    lab.assert_same_as_undisturbed();
    assert!(
        kills >= 5 && lab.starts() <= 200 + 2 * kills,
        "{kills} kills, {} starts",
        lab.starts()
    );
}

#[test]
#[ignore = "needs Slurm"]
fn slurm_gives_the_same_tables_even_if_the_campaign_is_killed() {
    let cluster = Cluster::start();
    let (whole, killed, mut random) = (Lab::chord(Some(&cluster)), Lab::chord(Some(&cluster)), 2);
    let said = whole.finish(&[], 0);
    // Ten tasks make two full arrays, and one of two.
    let arrays = |last: usize| said.matches(&format!("tasks 0 to {last}\n")).count();
    assert_eq!((arrays(MAX_ARRAY_SIZE - 1), arrays(1)), (2, 1), "{said}");

    for _ in 0..3 {
        let _campaign = killed.start();
        let goal = killed.starts() + 1 + random_below(&mut random, 40) as usize;
        wait_for("more runs", || killed.starts() >= goal.min(200));
    }
    killed.finish(&[], 0);
    for lab in [whole, killed] {
        lab.assert_same_as_undisturbed();
        assert_eq!(lab.starts(), 200, "jobs outlive the campaign, which waits for them");
    }
}

#[test]
#[ignore = "needs Slurm"]
fn what_a_lost_task_leaves_is_submitted_again() {
    let cluster = Cluster::start();
    // One run always takes its task down, as a lack of memory would; another merely fails.
    let script = r#"case $1 in fatal) kill -KILL $PPID;; bad) exit 1;; esac; echo {}"#;
    let settings = r#"parameters.x = ["a", "fatal", "$(touch hit) '", "bad"]"#;
    let lab = Lab::new(script, "'{x}'", settings, Some(&cluster));
    let said = lab.finish(&[], 3);
    assert!(said.contains("ended early") && said.contains("2 runs failed"), "{said}");
    let table = lab.read("out/runs.csv");
    let statuses: Vec<_> = table.lines().map(|line| line.split(',').nth(4).unwrap()).collect();
    assert_eq!(statuses, ["status", "ok", "failed", "ok", "failed"]);
    assert!(!lab.folder.path().join("hit").exists());
    let mut arrays = lab.folder.path().join("out/store/slurm").read_dir().unwrap();
    assert!(arrays.all(|array| array.unwrap().path().join("0.out").exists()));
}

#[test]
#[ignore = "needs Slurm"]
fn refusals_are_reported_and_a_restart_cancels_earlier_jobs() {
    let cluster = Cluster::start();
    let settings = "parameters.x = 1\nslurm.options = ['--partition=none']";
    let lab = Lab::new("echo {}", "'{x}'", settings, Some(&cluster));
    let refused = lab.finish(&[], 1);
    assert!(refused.contains("`sbatch` failed") && refused.contains("partition"), "{refused}");
    let [out, renamed] = ["out", r"a\b"].map(|name| lab.folder.path().join(name));
    fs::rename(&out, &renamed).unwrap();
    std::os::unix::fs::symlink(renamed, out).unwrap();
    assert!(lab.finish(&[], 1).contains("backslash"));

    let script = "[ $(wc -l < ledger) = 2 ] || sleep 600; echo {}";
    let lab = Lab::new(script, "'{x}'", "parameters.x = 1", Some(&cluster));
    let campaign = lab.start();
    wait_for("the run", || lab.starts() == 1);
    drop(campaign);
    assert!(lab.finish(&["--restart"], 0).contains("cancelling"));
    assert_eq!(cluster.ask("squeue", &["--noheader"]), "");
}
