//! The Trace Event Format of Chrome and Perfetto. A host is one of its processes, and a simulated
//! process one of its threads. Dates are in microseconds.

use std::io::{self, Write};

use gridloom_platform::HostId;
use serde_json::{Value, json};

use super::{Format, Pen, RateChange, use_name};
use crate::OrderedSet;
use crate::event::{Event, Resource, State, Who};

/// The `pid` of links and of the variables of the whole run.
const NETWORK: usize = 1;

#[derive(Default)]
pub(super) struct Chrome {
    hosts: OrderedSet<HostId>,
}

fn record(out: &mut Vec<u8>, value: &Value) -> io::Result<()> {
    write!(out, ",\n{value}")
}

fn tid(who: Who) -> u64 {
    u64::from(who.number) + 1
}

fn counter(pid: usize, date: f64, name: &str, value: f64) -> Value {
    json!({"ph": "C", "pid": pid, "ts": date * 1e6, "name": name, "args": {"value": value}})
}

impl Chrome {
    fn pid(&mut self, pen: &mut Pen<'_>, host: HostId) -> io::Result<usize> {
        let (pid, platform) = (NETWORK + 1 + host.index(), &pen.names.platform);
        if self.hosts.insert(host) {
            let args = json!({"name": platform.host(host).name()});
            record(
                pen.early,
                &json!({"ph": "M", "pid": pid, "name": "process_name", "args": args}),
            )?;
        }
        Ok(pid)
    }
}

impl Format for Chrome {
    fn opening(&self) -> String {
        let network = json!({"ph": "M", "pid": NETWORK, "name": "process_name", "args": {"name": "platform"}});
        format!("{{\"otherData\":{{\"gridloom_format\":1}},\"traceEvents\":[\n{network}")
    }

    fn event(&mut self, pen: &mut Pen<'_>, now: f64, event: Event<'_>) -> io::Result<()> {
        let value = match event {
            Event::Appeared(who, name) => {
                json!({"ph": "M", "pid": self.pid(pen, who.home)?, "tid": tid(who), "name": "thread_name", "args": {"name": name}})
            }
            Event::Changed { who, since, before, .. } if before.state != State::Absent => json!({
                "ph": "X", "pid": self.pid(pen, who.home)?, "tid": tid(who),
                "ts": since * 1e6, "dur": now * 1e6 - since * 1e6,
                "name": before.name.as_deref().unwrap_or(before.state.name()),
                "cat": pen.names.category_name(before.category),
            }),
            Event::Arrived(message, true) => {
                let category = pen.names.category_name(message.category);
                let start = json!({
                    "ph": "s", "pid": self.pid(pen, message.from.home)?, "tid": tid(message.from), "ts": message.start * 1e6,
                    "id": message.number, "name": "message", "cat": category, "args": {"bytes": message.bytes},
                });
                record(pen.late, &start)?;
                // With no binding point, an arrow ends on the slice that starts at or after its date.
                json!({
                    "ph": "f", "pid": self.pid(pen, message.to.home)?, "tid": tid(message.to), "ts": now * 1e6,
                    "id": message.number, "name": "message", "cat": category,
                })
            }
            Event::Variable(host, name, value) => {
                let pid = host.map_or(Ok(NETWORK), |host| self.pid(pen, host))?;
                counter(pid, now, &format!("user:{name}"), value)
            }
            Event::HostState(host, is_on) => counter(self.pid(pen, host)?, now, "on", is_on.into()),
            _ => return Ok(()),
        };
        record(pen.late, &value)
    }

    fn rate(&mut self, pen: &mut Pen<'_>, change: RateChange) -> io::Result<()> {
        let name = use_name(pen.names, change.resource, change.category);
        let (pid, name) = match change.resource {
            Resource::Host(host) => (self.pid(pen, host)?, name),
            link @ Resource::Link(_) => (NETWORK, format!("{} {name}", pen.names.resource(link))),
        };
        record(pen.early, &counter(pid, change.date, &name, change.rate))
    }

    fn closing(&mut self, pen: &mut Pen<'_>, _: f64) -> io::Result<()> {
        writeln!(pen.late, "\n]}}")
    }
}
