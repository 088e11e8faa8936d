//! `gridloom emulate`. A busy machine can only make a run slower, so lower bounds here are tight,
//! and upper bounds leave much real time.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod hosts;
mod lives;
mod network;
mod real_programs;

use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;

use crate::{Folder, Ran, deployment};

const RUN: &str = "emulate p.xml d.xml --logs logs --json";
const DAEMON: &str = r#"<prop id="daemon" value="yes"/>"#;

/// `probe.c`, built once.
fn probe() -> &'static str {
    static PATH: LazyLock<String> = LazyLock::new(|| {
        let path = format!("{}/emulated-probe", env!("CARGO_TARGET_TMPDIR"));
        let (source, draft) =
            ("tests/command/emulate/probe.c", format!("{path}{}", std::process::id()));
        let built = Ran::of(Command::new("cc").args([source, "-O2", "-pthread", "-o", &draft]));
        assert_eq!(built.status, 0, "{built:?}");
        std::fs::rename(draft, &path).unwrap();
        path
    });
    &PATH
}

/// `place` is a host, and perhaps more attributes. The program `probe` is ours.
fn actor(place: &str, line: &str) -> String {
    let (host, attributes) = place.split_once(' ').unwrap_or((place, ""));
    let mut words = line.split(' ');
    let function = words.next().map(|name| if name == "probe" { probe() } else { name }).unwrap();
    let arguments: String = words.map(|word| format!(r#"<argument value="{word}"/>"#)).collect();
    format!(r#"<actor host="{host}" function="{function}" {attributes}>{arguments}</actor>"#)
}

fn daemon(place: &str, line: &str) -> String {
    actor(place, line).replace("</actor>", &format!("{DAEMON}</actor>"))
}

/// Alice and Bob, too fast ever to be held back, and a link with these attributes.
fn pair(link: &str) -> Folder {
    let platform = format!(
        r#"<platform version="4.1"><zone id="lab" routing="Full">
             <host id="alice" speed="1Pf"/><host id="bob" speed="1Pf"/><link id="cable" {link}/>
             <route src="alice" dst="bob"><link_ctn id="cable"/></route>
           </zone></platform>"#
    );
    Folder::new().with("p.xml", platform)
}

struct Emulated {
    folder: Folder,
    ran: Ran,
}

fn emulate(folder: Folder, actors: &[String], flags: &str) -> Emulated {
    let folder = folder.with("d.xml", deployment(&actors.join("\n")));
    Emulated { ran: folder.run(&format!("{RUN} {flags}")), folder }
}

impl Emulated {
    #[track_caller]
    fn succeeded(self) -> Self {
        let logs =
            || (0..self.ran.json()["programs"].as_array().unwrap().len()).map(|it| self.log(it));
        assert_eq!(self.ran.status, 0, "{:?} {:?}", self.ran, logs().collect::<Vec<_>>());
        self
    }

    fn program(&self, index: usize) -> Value {
        self.ran.json()["programs"][index].take()
    }

    fn duration(&self, index: usize) -> f64 {
        let [start, end] = ["start", "end"].map(|key| self.program(index)[key].as_f64().unwrap());
        end - start
    }

    fn log(&self, index: usize) -> String {
        self.folder.read(self.program(index)["log"].as_str().unwrap())
    }

    /// The value on a program's `KEY=VALUE` line.
    #[track_caller]
    fn said(&self, index: usize, key: &str) -> String {
        let log = self.log(index);
        let value = log.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
        value.unwrap_or_else(|| panic!("no {key} in {log:?}")).into()
    }

    #[track_caller]
    fn figure(&self, index: usize, key: &str) -> f64 {
        self.said(index, key).parse().unwrap()
    }
}

/// Allows for rounding below `expected`, and for `slack` above it.
#[track_caller]
fn assert_takes(actual: f64, expected: f64, slack: f64) {
    assert!((expected * 0.99..expected + slack).contains(&actual), "{actual} should be {expected}");
}
