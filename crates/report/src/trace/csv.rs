//! One table of intervals, for data frames.

use std::io::{self, Write};

use gridloom_text::escape::csv;

use super::{Format, Pen, RateChange};
use crate::OrderedMap;
use crate::event::{Event, Resource, State};

#[derive(Default)]
pub(super) struct Csv {
    /// The names of the living, by number.
    processes: OrderedMap<u32, String>,
    /// By message, since a detached one may outlive its sender.
    senders: OrderedMap<u64, String>,
}

impl Format for Csv {
    fn opening(&self) -> String {
        "kind,start,end,resource,process,peer,name,category,value\n".into()
    }

    fn event(&mut self, pen: &mut Pen<'_>, now: f64, event: Event<'_>) -> io::Result<()> {
        let host = |id| csv(&pen.names.resource(Resource::Host(id))).into_owned();
        let process = |number| self.processes.get(&number).map_or("", String::as_str);
        let category = |category| csv(pen.names.category_name(category));
        match event {
            Event::Appeared(who, name) => _ = self.processes.insert(who.number, csv(name).into()),
            Event::Left(who) => _ = self.processes.swap_remove(&who.number),
            Event::Changed { who, host: place, since, before, .. }
                if before.state != State::Absent =>
            {
                let (state, name) =
                    (before.state.name(), csv(before.name.as_deref().unwrap_or_default()));
                let (place, who, category) =
                    (host(place), process(who.number), category(before.category));
                writeln!(pen.late, "{state},{since},{now},{place},{who},,{name},{category},")?;
            }
            Event::Departed(message) => {
                _ = self.senders.insert(message.number, process(message.from.number).into())
            }
            Event::Arrived(message, has_arrived) => {
                let kind = if has_arrived { "message" } else { "cut_message" };
                let (place, category) = (host(message.from.home), category(message.category));
                let (from, to) = (
                    self.senders.swap_remove(&message.number).unwrap_or_default(),
                    process(message.to.number),
                );
                writeln!(
                    pen.late,
                    "{kind},{},{now},{place},{from},{to},,{category},{}",
                    message.start, message.bytes
                )?;
            }
            Event::Variable(place, name, value) => {
                writeln!(
                    pen.late,
                    "variable,{now},{now},{},,,{},,{value}",
                    place.map(host).unwrap_or_default(),
                    csv(name)
                )?;
            }
            Event::HostState(place, is_on) => {
                writeln!(pen.late, "host_on,{now},{now},{},,,,,{}", host(place), u8::from(is_on))?
            }
            _ => {}
        }
        Ok(())
    }

    fn rate(&mut self, pen: &mut Pen<'_>, change: RateChange) -> io::Result<()> {
        let RateChange { resource, category, since, date, before, .. } = change;
        if before == 0.0 {
            return Ok(());
        }
        let kind = if let Resource::Host(_) = resource { "host_use" } else { "link_use" };
        let (name, category) =
            (pen.names.resource(resource), csv(pen.names.category_name(category)));
        writeln!(pen.early, "{kind},{since},{date},{},,,,{category},{before}", csv(&name))
    }
}
