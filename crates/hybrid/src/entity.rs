//! A real program as a simulated process: it hears events, and answers with orders.

use gridloom_msg::{Activity, Error, Process, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::Peer;
use crate::peer::{POLL_PERIOD, Turn};

/// In real time, a program is pinged every second, so that one that has stalled is found out.
const TICKS_BETWEEN_PINGS: u64 = (1.0 / POLL_PERIOD) as u64;
/// So that a program that never stops writing cannot stop the clock.
const MOST_LINES_IN_A_TICK: usize = 1000;
const EXAMPLE: &str = r#"{} or {"send": [{"to": "client", "body": 1, "size": 100}], "wake": 60}"#;

/// What an [embodied](Peer::embody) program and other processes send one another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// The name of the mailbox that takes replies.
    pub from: String,
    /// The content.
    pub body: Value,
}

impl Message {
    /// A message whose replies go to the mailbox `from`.
    pub fn new(from: impl Into<String>, body: Value) -> Self {
        Self { from: from.into(), body }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Orders {
    compute: Option<f64>,
    #[serde(default)]
    send: Vec<Letter>,
    wake: Option<f64>,
    #[serde(default)]
    exit: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Letter {
    to: String,
    #[serde(default)]
    body: Value,
    size: Option<f64>,
}

struct Entity<'a> {
    peer: &'a Peer,
    p: Process,
    alarm: Option<Activity<()>>,
    has_left: bool,
}

impl Peer {
    /// Makes the program the body of a process, until it orders `exit`.
    ///
    /// The program hears of the [`Message`]s in the mailbox that has the process's name, and can
    /// compute on its host, send messages over the network and set an alarm. `docs/hybrid.md` has
    /// the protocol, and `examples/real_server.rs` a whole program.
    pub async fn embody(self, p: Process) -> Result {
        let _turn = Turn::take(&self)?;
        let mailbox = p.mailbox::<Message>(&p.name());
        let mut entity = Entity { peer: &self, p, alarm: None, has_left: false };
        entity.tell(json!({ "event": "start", "name": &*p.name(), "host": p.host_name() })).await?;
        let start_tick = || self.tick.map(|tick| p.sleep(tick));
        let (mut mail, mut tick, mut ticks) = (p.recv(mailbox), start_tick(), 0u64);
        while !entity.has_left {
            let timers = entity.alarm.iter().chain(&tick).map(AsRef::as_ref);
            let awaited: Vec<_> = timers.chain([mail.as_ref()]).collect();
            p.wait_any(&awaited).await?;
            if let Some(alarm) = entity.alarm.take_if(|alarm| alarm.is_done()) {
                alarm.await?;
                entity.tell(json!({ "event": "wake" })).await?;
            } else if mail.is_done() {
                match mail.await {
                    Ok(Message { from, body }) => {
                        entity
                            .tell(json!({ "event": "message", "from": from, "body": body }))
                            .await?
                    }
                    // As on a real network, the program never hears of a message that was lost.
                    Err(Error::NetworkFailure) => {}
                    Err(other) => return Err(other),
                }
                mail = p.recv(mailbox);
            } else {
                entity.obey(MOST_LINES_IN_A_TICK).await?;
                (tick, ticks) = (start_tick(), ticks + 1);
                if ticks % TICKS_BETWEEN_PINGS == 0 && !entity.has_left {
                    entity.tell(json!({ "event": "ping" })).await?;
                }
            }
        }
        Ok(())
    }
}

impl Entity<'_> {
    async fn tell(&mut self, mut event: Value) -> Result {
        event["time"] = self.p.now().into();
        self.peer.send(self.p.now(), &event)?;
        self.obey(usize::from(self.peer.tick.is_none())).await
    }

    async fn obey(&mut self, most_lines: usize) -> Result {
        let p = self.p;
        for _ in 0..most_lines {
            let Some(line) = self.peer.receive(p.now())? else { break };
            let orders: Orders = self.peer.decode(&line, EXAMPLE)?;
            if let Some(flops) = orders.compute {
                p.execute(flops).await?;
            }
            for Letter { to, body, size } in orders.send {
                let size = size.unwrap_or_else(|| body.to_string().len() as f64);
                p.send(p.mailbox(&to), Message::new(&*p.name(), body), size).detach();
            }
            if let Some(date) = orders.wake {
                self.alarm = Some(p.sleep_until(date));
            }
            if orders.exit {
                self.has_left = true;
                break;
            }
        }
        Ok(())
    }
}
