//! A web service as a [`Wire`]: each line is the body of a POST, and its response is the answer.

use std::time::Duration;

use ureq::Agent;

use crate::wire::{Break, FarEnd, Incoming, MOST_LINE_BYTES, Wire};

pub(crate) fn wire(url: String, timeout: Duration) -> Wire {
    let (wire, FarEnd { outgoing, taken, incoming }) = Wire::new();
    // Only the address that the user gave is called: no proxy, no redirection. The peer gives up
    // first, so this timeout only frees the thread.
    let config = Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
    let agent: Agent = config.timeout_global(Some(timeout.saturating_mul(2))).build().into();
    std::thread::spawn(move || {
        for line in outgoing {
            if taken.send(()).is_err() || incoming.send(post(&agent, &url, &line)).is_err() {
                break;
            }
        }
    });
    wire
}

fn post(agent: &Agent, url: &str, body: &str) -> Incoming {
    let failed = |error: ureq::Error| Break::Other(format!("could not be called: {error}"));
    let mut response =
        agent.post(url).content_type("application/json").send(body).map_err(failed)?;
    if !response.status().is_success() {
        return Err(Break::Other(format!("answered with HTTP status {}", response.status())));
    }
    let body = response.body_mut().with_config().limit(MOST_LINE_BYTES).read_to_vec();
    body.map(|body| if body.trim_ascii().is_empty() { b"{}".into() } else { body }).map_err(failed)
}
