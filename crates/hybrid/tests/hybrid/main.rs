//! Pacing and adapters, against programs that the tests start themselves on the loopback.

mod entities;
mod failures;
mod timing;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::sync::mpsc;
use std::time::Duration;

use gridloom_hybrid::{Connection, Listener, Peer};
use gridloom_msg::{Config, Platform, Simulation};
use serde_json::Value;

/// Far more than anything should take, even on a busy machine.
const AMPLE: Duration = Duration::from_secs(30);

/// Hosts `a` and `b` of 1 flop/s, joined by a link of 1 byte/s.
fn simulation() -> Simulation {
    let xml = r#"<platform version="4.1"><zone id="z" routing="Full">
        <host id="a" speed="1f"/> <host id="b" speed="1f"/> <link id="l" bandwidth="1Bps"/>
        <route src="a" dst="b"><link_ctn id="l"/></route></zone></platform>"#;
    let mut config = Config::new();
    config.set("network/model", "raw").unwrap();
    Simulation::builder(Platform::from_xml(xml).unwrap()).config(config).build().unwrap()
}

/// A thread that connects over TCP, and writes what `answer` makes of each line.
fn program(mut answer: impl FnMut(Value) -> String + Send + 'static) -> Connection {
    let listener = Listener::bind("0").unwrap();
    assert!(listener.address().ip().is_loopback());
    let mut socket = TcpStream::connect(listener.address()).unwrap();
    std::thread::spawn(move || {
        for line in BufReader::new(socket.try_clone().unwrap()).lines().map_while(Result::ok) {
            let _ = socket.write_all((answer(line.parse().unwrap()) + "\n").as_bytes());
        }
    });
    listener.accept(AMPLE).unwrap()
}

/// Asks each question a second after the last answer. Gives the answers with their dates.
fn converse(
    mut sim: Simulation,
    peer: &Peer,
    questions: &[Value],
) -> Result<Vec<(f64, Value)>, String> {
    let (asked, questions, (answers, heard)) = (peer.clone(), questions.to_vec(), mpsc::channel());
    sim.spawn_async("asker", "a", async move |p| {
        for question in questions {
            p.sleep(1.0).await?;
            let answer = asked.ask(p, &question).await?;
            answers.send((p.now(), answer)).unwrap();
        }
        Ok(())
    })
    .unwrap();
    let (ran, finished) = (sim.run(), peer.finish());
    ran.map_err(|error| error.to_string())?;
    finished.map_err(|error| error.to_string())?;
    Ok(heard.try_iter().collect())
}
