//! Nodes, through the public interface.

mod both;
mod simulated;
mod sockets;

use gridloom_gras::{Endpoint, Message, Node, Result};
use gridloom_msg::{Config, Platform, Simulation};
use serde::{Deserialize, Serialize};

/// Long enough for a loaded machine.
const LONG: f64 = 60.0;

#[derive(Serialize, Deserialize)]
struct Echo(Vec<u8>);
#[derive(Serialize, Deserialize)]
struct Quit;

impl Message for Echo {
    const NAME: &str = "echo";
    type Reply = Vec<u8>;
}

impl Message for Quit {
    const NAME: &str = "quit";
    /// The first byte of each echo so far.
    type Reply = Vec<u8>;
}

/// Answers echoes, but for empty ones, until it is told to quit.
fn server(endpoint: Endpoint) -> Result {
    let mut node = Node::<Vec<u8>>::new(endpoint);
    node.on(|heard, node, Echo(bytes), caller| {
        heard.extend(bytes.first());
        if bytes.is_empty() { Ok(()) } else { node.reply(caller, &bytes) }
    });
    node.on(|heard, node, Quit, caller| {
        node.stop();
        node.reply(caller, heard)
    });
    node.serve(&mut Vec::new())
}

/// Hosts `n0` and `n1` of 1 Gflop/s, 1 MB/s and 2 ms apart, with no correction factors.
fn simulation() -> Simulation {
    let xml = r#"<platform version="4.1"><cluster id="c" prefix="n" suffix="" radical="0-1" speed="1Gf" bw="1MBps" lat="1ms"/></platform>"#;
    let mut config = Config::new();
    config.apply("network/model:raw").unwrap();
    Simulation::builder(Platform::from_xml(xml).unwrap()).config(config).build().unwrap()
}
