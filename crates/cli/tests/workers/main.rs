//! `gridloom pdes` and `gridloom worker`, with a real NATS server.

mod access;
mod cluster;
mod faults;
mod library;
mod sharing;

use serde_json::Value;

use cluster::Cluster;

/// `result` is from the workers, and `line` is the same run without them.
#[track_caller]
fn assert_same_as_local(result: &Value, cluster: &Cluster, line: &str) {
    let local = cluster.gridloom(line).json();
    for key in ["digest", "events", "windows"] {
        assert_eq!(result[key], local[key], "{key} of `{line}`");
    }
}

fn total(result: &Value, key: &str) -> u64 {
    result["workers"].as_array().unwrap().iter().map(|worker| worker[key].as_u64().unwrap()).sum()
}
