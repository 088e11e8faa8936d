//! The speed of `gridloom pdes` on threads, and its overhead on workers. It needs `nats-server`, and
//! fails if the coarse torus misses a target.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/workers/cluster.rs"]
mod cluster;

use std::process::ExitCode;

use cluster::Cluster;
use serde_json::Value;

const COARSE: &str = "torus --preset coarse";
const LEAST_SPEED_UP: f64 = 1.7;
const LEAST_APPLICATION_SHARE: f64 = 0.95;
/// A few events in each window, so that the time is that of synchronising.
const TINY_WINDOWS: &str = "phold --set processes=2 --set units=2 --set duration=2e5";
const REPEATS: usize = 3;

fn figure(result: &Value, key: &str) -> f64 {
    result[key].as_f64().expect("the result has this figure")
}

/// Takes the best of several alternating runs, and returns the speed-up.
fn on_threads(cluster: &Cluster, model: &str) -> f64 {
    let (mut best, mut last) = ([f64::INFINITY; 2], Value::Null);
    for _ in 0..REPEATS {
        for (threads, best) in (1..).zip(&mut best) {
            last = cluster.gridloom(&format!("pdes {model} --threads {threads}")).json();
            *best = best.min(figure(&last, "wall_time"));
        }
    }
    let [one, two] = best;
    println!(
        "{model}: {one:.2} s on 1 thread ({:.1} million events a second), {two:.2} s on 2 \
         ({:.1} µs a window), speed-up {:.2}",
        figure(&last, "events") / one / 1e6,
        two / figure(&last, "windows") * 1e6,
        one / two
    );
    one / two
}

/// Returns the application's share of the busy time.
fn on_workers(cluster: &Cluster, model: &str, count: usize) -> f64 {
    let _workers: Vec<_> = (0..count).map(|_| cluster.on_nats("worker")).collect();
    let result = cluster.on_nats(&format!("pdes {model}")).json();
    let workers = result["workers"].as_array().expect("the result lists the workers");
    let total = |key| workers.iter().map(|worker| figure(worker, key)).sum::<f64>();
    let share = figure(&result, "application_share");
    println!(
        "{model}: {:.2} s on {count} workers, {:.1}% in the application, {} of {} leases cached",
        figure(&result, "wall_time"),
        100.0 * share,
        total("cached"),
        total("leases")
    );
    share
}

fn main() -> ExitCode {
    let cluster = Cluster::running("");
    let speed_up = on_threads(&cluster, COARSE);
    for model in ["torus --preset fine", "shock", "phold", TINY_WINDOWS] {
        on_threads(&cluster, model);
    }
    let share = on_workers(&cluster, COARSE, 2).min(on_workers(&cluster, COARSE, 3));
    for model in ["torus --preset paper-coarse", "shock --set steps=20"] {
        on_workers(&cluster, model, 2);
    }
    if speed_up >= LEAST_SPEED_UP && share >= LEAST_APPLICATION_SHARE {
        return ExitCode::SUCCESS;
    }
    eprintln!(
        "the coarse torus needs a speed-up of {LEAST_SPEED_UP} and a share of {LEAST_APPLICATION_SHARE}"
    );
    ExitCode::FAILURE
}
