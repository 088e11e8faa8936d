use std::sync::mpsc;

use gridloom_hybrid::{Connection, Message, Pacer, Peer};
use gridloom_msg::Simulation;
use serde_json::{Value, json};

use crate::{AMPLE, program, simulation};

/// Doubles a number for 3 flops and a reply of 4 bytes, and says goodbye at date 20.
fn doubler() -> Connection {
    program(|event| {
        let orders = match event["event"].as_str().unwrap() {
            "start" => json!({ "wake": 20 }),
            "message" => {
                let body = 2 * event["body"].as_i64().unwrap();
                json!({ "compute": 3, "send": [{ "to": event["from"], "body": body, "size": 4 }] })
            }
            "wake" => json!({ "send": [{ "to": "client", "body": "bye" }], "exit": true }),
            _ => json!({}),
        };
        orders.to_string()
    })
}

fn call(mut sim: Simulation, peer: Peer) -> Vec<(f64, Value)> {
    let (server, (replies, heard)) = (peer.clone(), mpsc::channel());
    sim.spawn_async("server", "b", |p| server.embody(p)).unwrap();
    sim.spawn("client", "a", move |p| {
        p.send(p.mailbox("server"), Message::new("client", json!(21)), 2.0).wait()?;
        for _ in 0..2 {
            let reply: Message = p.recv(p.mailbox("client")).wait()?;
            assert_eq!(reply.from, "server");
            replies.send((p.now(), reply.body)).unwrap();
        }
        Ok(())
    })
    .unwrap();
    sim.run().unwrap();
    peer.finish().unwrap();
    heard.try_iter().collect()
}

#[test]
fn a_program_computes_and_sends_at_the_platform_s_speeds() {
    // 2 s to send, 3 s to compute and 4 s to reply; then `"bye"` is 5 bytes of JSON.
    let replies = call(simulation(), Peer::builder(doubler()).build().unwrap());
    assert_eq!(replies, [(9.0, json!(42)), (25.0, json!("bye"))]);
}

#[test]
fn a_program_in_real_time_is_later_and_replays_exactly() {
    let (mut sim, folder) = (simulation(), tempfile::tempdir().unwrap());
    let (pacer, tape) = (Pacer::attach(&mut sim, 23.0).unwrap(), folder.path().join("tape"));
    let peer = Peer::builder(doubler()).real_time(&pacer, AMPLE).record(&tape).build().unwrap();
    let live = call(sim, peer);
    // Orders are read every 23 ms of simulated time, which divides neither 2 s nor 20 s.
    assert!(live[0].0 > 9.0 && live[1].0 > 25.0, "{live:?}");
    assert_eq!(call(simulation(), Peer::replay(&tape).unwrap()), live);
}

#[test]
fn a_wrong_order_is_an_error() {
    for (orders, cause) in [
        (r#"{"sned": []}"#, "unknown field `sned`"),
        ("3", "answer with an object"),
        (r#"{"compute": -1}"#, "amounts go from 0"),
    ] {
        let (mut sim, peer) = (simulation(), Peer::builder(program(|_| orders.into())));
        let peer = peer.build().unwrap();
        sim.spawn_async("server", "b", |p| peer.embody(p)).unwrap();
        let error = sim.run().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
