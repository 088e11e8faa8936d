//! curl, Python, iperf3 and Redis, as Debian ships them, on links from 1 Mbit/s to 10 Gbit/s.
//!
//! Each rate is so low that what is measured lasts seconds, or for a round trip 0.1 s or more, of real time.

use serde_json::Value;

use super::{Emulated, actor, daemon, emulate, pair};
use crate::Folder;

/// Bits a second, seconds of latency, and the rate.
#[derive(Clone, Copy, Debug)]
struct Link(f64, f64, f64);

const LINKS: [Link; 3] = [Link(1e6, 1e-2, 1.0), Link(1e8, 1e-3, 0.2), Link(1e10, 1e-5, 0.002)];
/// Real seconds for a server to start listening.
const HEAD_START: f64 = 3.0;

impl Link {
    fn folder(self) -> Folder {
        pair(&format!(r#"bandwidth="{}bps" latency="{}s""#, self.0, self.1))
    }

    /// As many as take eight real seconds.
    fn bytes(self) -> usize {
        (self.0 / 8.0 * self.2 * 8.0) as usize
    }

    /// LV08's, in seconds and in bytes a second. The window is no limit on these links.
    fn terms(self) -> (f64, f64) {
        (13.01 * self.1, 0.97 * self.0 / 8.0 / 1.05)
    }

    fn run(self, folder: Folder, server: &str, client: &str, flags: &str) -> Emulated {
        let later = format!(r#"alice start_time="{}""#, HEAD_START * self.2);
        let flags = format!("--rate {} {flags}", self.2);
        emulate(folder, &[daemon("bob", server), actor(&later, client)], &flags).succeeded()
    }

    #[track_caller]
    fn judge(self, what: &str, measured: f64, model: f64) {
        let error = (measured / model - 1.0) * 100.0;
        println!(
            "{what} at {} Mbit/s: {measured:.6} s, model {model:.6} s, {error:+.1}%",
            self.0 / 1e6
        );
        assert!(error.abs() < 10.0, "{what} on {self:?}: {measured} should be {model}");
    }

    /// Returns how long it took.
    fn download(self, flags: &str) -> f64 {
        let file: Vec<_> =
            (0..self.bytes() as u32).map(|it| (it.wrapping_mul(it) >> 13) as u8).collect();
        let client = "curl -fsS -o copy -w time=%{time_total} http://bob/file";
        let run = self.run(
            self.folder().with("file", &file),
            "/usr/bin/python3 -m http.server 80",
            client,
            flags,
        );
        assert!(std::fs::read(run.folder.0.path().join("copy")).unwrap() == file);
        run.figure(1, "time")
    }
}

#[test]
#[ignore = "needs curl and python3"]
fn curl_downloads_from_python_in_the_flow_models_time() {
    for link in LINKS {
        // Connecting and asking are three small messages; the answer is the fourth.
        let (delay, speed) = link.terms();
        link.judge("curl", link.download(""), 4.0 * delay + link.bytes() as f64 / speed);
    }
}

#[test]
#[ignore = "needs curl and python3"]
fn curl_downloads_from_python_in_the_packet_models_time() {
    const MODEL: &str = "--cfg network/model:packet";
    for link in LINKS {
        // The same four messages, simulated with no emulation.
        let turn = |bytes| {
            format!("alice send bob 1\nbob recv alice\nbob send alice {bytes}\nalice recv bob\n")
        };
        let folder = link.folder().with("a.txt", turn(1) + &turn(link.bytes()));
        let replay =
            folder.run(&format!("replay p.xml a.txt --json {MODEL},packet/connections:reused"));
        link.judge(
            "curl, packets",
            link.download(MODEL),
            replay.json()["end_time"].as_f64().unwrap(),
        );
    }
}

#[test]
#[ignore = "needs iperf3"]
fn iperf3_measures_the_models_bandwidth() {
    for link in LINKS {
        // In reverse, the client counts the bytes as they arrive, from when it tells the server to send.
        let client = format!("iperf3 -c bob -R -J -l 16K -n {}", link.bytes());
        let run = link.run(link.folder(), "iperf3 -s", &client, "");
        let report: Value = serde_json::from_str(&run.log(1)).unwrap();
        let [bytes, seconds] =
            ["bytes", "seconds"].map(|key| report["end"]["sum_received"][key].as_f64().unwrap());
        assert!(bytes >= link.bytes() as f64);
        link.judge("iperf3", seconds, bytes / link.terms().1);
    }
}

#[test]
#[ignore = "needs iperf3"]
fn iperf3_loses_the_datagrams_that_a_link_cannot_carry() {
    let link = LINKS[0];
    let client = "iperf3 -c bob -u -R -J -b 4M -t 5";
    let run = link.run(link.folder(), "iperf3 -s", client, "--cfg network/model:raw");
    let report: Value = serde_json::from_str(&run.log(1)).unwrap();
    let sum = |key: &str| report["end"]["sum_received"][key].as_f64().unwrap();
    link.judge("iperf3, UDP", sum("seconds"), sum("bytes") * 8.0 / link.0);
    assert!(sum("lost_percent") > 50.0, "{report}");
}

#[test]
#[ignore = "needs redis-server and redis-cli"]
fn redis_answers_in_the_models_round_trip() {
    const TRIPS: usize = 9;
    for link in LINKS {
        let client = format!("redis-cli -h bob -r {} TIME", TRIPS + 1);
        let run = link.run(link.folder(), "redis-server --protected-mode no", &client, "");
        // Each answer is the server's clock, in seconds and microseconds.
        let numbers: Vec<f64> = run.log(1).lines().map(|line| line.parse().unwrap()).collect();
        let trip = |pair: &[f64]| pair[2] - pair[0] + (pair[3] - pair[1]) * 1e-6;
        let mut trips: Vec<_> = numbers.windows(4).step_by(2).map(trip).collect();
        trips.sort_by(f64::total_cmp);
        assert_eq!(trips.len(), TRIPS);
        link.judge("redis", trips[TRIPS / 2], 2.0 * link.terms().0);
    }
}
