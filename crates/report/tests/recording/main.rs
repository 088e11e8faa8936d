//! Traces and reports, read back from their files.

mod reports;
mod sections;
mod traces;

use std::path::PathBuf;

use gridloom_msg::{Config, Platform, Simulation};
use gridloom_report::Recorder;

/// Hosts of 1 flop/s on a line, `a`, `b` and `c`, with links of 1 byte/s.
const LINE: &str = r#"<platform version="4.1"><zone id="z" routing="Floyd">
    <host id="a" speed="1f"/> <host id="b" speed="1f"/> <host id="c" speed="1f"/>
    <link id="ab" bandwidth="1Bps"/> <link id="bc" bandwidth="1Bps"/>
    <route src="a" dst="b"><link_ctn id="ab"/></route>
    <route src="b" dst="c"><link_ctn id="bc"/></route>
  </zone></platform>"#;

struct Recorded(tempfile::TempDir);

impl Recorded {
    /// Records, under the raw model, what `play` spawns and runs.
    fn of(xml: &str, files: &[&str], play: impl FnOnce(&mut Simulation)) -> Self {
        let (this, mut config) = (Self(tempfile::tempdir().unwrap()), Config::new());
        config.set("network/model", "raw").unwrap();
        let mut sim =
            Simulation::builder(Platform::from_xml(xml).unwrap()).config(config).build().unwrap();
        let add = |recorder: Recorder, name: &&str| match name.ends_with(".html") {
            true => recorder.report(this.path(name), "A run").unwrap(),
            false => recorder.trace(this.path(name)).unwrap(),
        };
        sim.subscribe(files.iter().fold(Recorder::new(sim.platform()), add));
        play(&mut sim);
        Recorder::finish(&mut sim).unwrap();
        this
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The rows of `t.csv` of one kind, without that column, sorted.
    fn rows(&self, kind: &str) -> Vec<String> {
        let (text, prefix) = (self.read("t.csv"), format!("{kind},"));
        let mut rows: Vec<_> =
            text.lines().filter_map(|row| row.strip_prefix(&prefix)).map(String::from).collect();
        rows.sort();
        rows
    }

    fn integral(&self, kind: &str, resource: &str) -> f64 {
        let area = |row: &String| {
            let fields: Vec<_> = row.split(',').collect();
            let number = |at: usize| fields[at].parse::<f64>().unwrap();
            (fields[2] == resource).then(|| (number(1) - number(0)) * number(7))
        };
        self.rows(kind).iter().filter_map(area).sum()
    }
}

fn is_close(actual: f64, expected: f64) -> bool {
    (actual - expected).abs() <= 1e-8 * expected
}
