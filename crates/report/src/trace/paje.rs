//! The Pajé format, as `pj_dump` and ViTE read it.

use std::fmt::{self, Display};
use std::io::{self, Write};

use super::{Format, Pen, RateChange, use_name};
use crate::OrderedSet;
use crate::event::{Event, Resource, State};

/// Each kind of line, numbered from 0, with its fields.
const LINES: [(&str, &str); 12] = [
    ("DefineContainerType", "Alias string,Type string,Name string"),
    ("DefineVariableType", "Alias string,Type string,Name string,Color color"),
    ("DefineStateType", "Alias string,Type string,Name string"),
    (
        "DefineLinkType",
        "Alias string,Type string,StartContainerType string,EndContainerType string,Name string",
    ),
    ("DefineEntityValue", "Alias string,Type string,Name string,Color color"),
    ("CreateContainer", "Time date,Alias string,Type string,Container string,Name string"),
    ("DestroyContainer", "Time date,Type string,Name string"),
    ("SetVariable", "Time date,Type string,Container string,Value double"),
    (
        "PushState",
        "Time date,Type string,Container string,Value string,Category string,Task string",
    ),
    ("PopState", "Time date,Type string,Container string"),
    (
        "StartLink",
        "Time date,Type string,Container string,Value string,StartContainer string,Key string,Bytes double",
    ),
    (
        "EndLink",
        "Time date,Type string,Container string,Value string,EndContainer string,Key string",
    ),
];
const TYPES: &str = "0 H 0 HOST\n0 L 0 LINK\n0 P H PROCESS\n2 S P STATE\n3 M 0 P P MESSAGE\n4 m M message \"0 0 0\"\n";
const COLOURS: [&str; State::SHOWN.len()] = [
    "0.8 0.47 0.65",
    "0 0.45 0.7",
    "0 0.62 0.45",
    "0.84 0.37 0",
    "0.9 0.62 0",
    "0.34 0.71 0.91",
    "0.8 0.8 0.8",
];

#[derive(Default)]
pub(super) struct Paje {
    containers: OrderedSet<Resource>,
    /// By the type of their container and their name.
    variables: OrderedSet<(&'static str, String)>,
}

/// The format has no escapes, so a quote or a control character becomes a look-alike.
struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tame = |character| match character {
            '"' => '＂',
            '\0'..' ' => '\u{fffd}',
            other => other,
        };
        write!(
            out,
            "\"{}\"",
            if self.0.is_empty() {
                "-".into()
            } else {
                self.0.chars().map(tame).collect::<String>()
            }
        )
    }
}

impl Paje {
    /// Creates a resource's container at its first mention, and returns its type and alias.
    fn container(
        &mut self,
        pen: &mut Pen<'_>,
        resource: Resource,
    ) -> io::Result<(&'static str, String)> {
        let platform = &pen.names.platform;
        let (kind, alias, capacity) = match resource {
            Resource::Host(id) => {
                let host = platform.host(id);
                ("H", format!("h{}", id.index()), ("speed", host.speed() * f64::from(host.cores())))
            }
            Resource::Link(id) => {
                ("L", format!("l{}", id.index()), ("bandwidth", platform.link(id).bandwidth()))
            }
        };
        if self.containers.insert(resource) {
            writeln!(
                pen.early,
                "5 {} {alias} {kind} 0 {}",
                pen.start,
                Quoted(&pen.names.resource(resource))
            )?;
            let variable = self.variable(pen, kind, capacity.0.into())?;
            writeln!(pen.early, "7 {} v{variable} {alias} {}", pen.start, capacity.1)?;
        }
        Ok((kind, alias))
    }

    fn variable(
        &mut self,
        pen: &mut Pen<'_>,
        kind: &'static str,
        name: String,
    ) -> io::Result<usize> {
        let (number, is_new) = self.variables.insert_full((kind, name));
        if is_new {
            let (name, colour) =
                (Quoted(&self.variables[number].1), COLOURS[number % COLOURS.len()]);
            writeln!(pen.early, "1 v{number} {kind} {name} \"{colour}\"")?;
        }
        Ok(number)
    }

    fn set(
        &mut self,
        pen: &mut Pen<'_>,
        now: f64,
        place: Option<Resource>,
        name: String,
        value: f64,
    ) -> io::Result<()> {
        let (kind, alias) =
            place.map_or(Ok(("0", "0".into())), |place| self.container(pen, place))?;
        let variable = self.variable(pen, kind, name)?;
        writeln!(pen.late, "7 {now} v{variable} {alias} {value}")
    }
}

impl Format for Paje {
    fn opening(&self) -> String {
        let definitions = LINES.iter().enumerate().map(|(number, (name, fields))| {
            format!(
                "%EventDef Paje{name} {number}\n%  {}\n%EndEventDef\n",
                fields.replace(',', "\n%  ")
            )
        });
        let states = State::SHOWN.iter().zip(COLOURS).map(|(&state, colour)| {
            format!("4 s{} S {} \"{colour}\"\n", state as u8, state.name())
        });
        ["# Gridloom trace, format 1\n".into()]
            .into_iter()
            .chain(definitions)
            .chain([TYPES.into()])
            .chain(states)
            .collect()
    }

    fn event(&mut self, pen: &mut Pen<'_>, now: f64, event: Event<'_>) -> io::Result<()> {
        match event {
            Event::Appeared(who, name) => {
                let (_, host) = self.container(pen, Resource::Host(who.home))?;
                writeln!(pen.late, "5 {now} p{} P {host} {}", who.number, Quoted(name))
            }
            Event::Changed { who, before, after, .. } => {
                if before.state != State::Absent {
                    writeln!(pen.late, "9 {now} S p{}", who.number)?;
                }
                if after.state == State::Absent {
                    return Ok(());
                }
                let category = Quoted(pen.names.category_name(after.category));
                let task = Quoted(after.name.as_deref().unwrap_or_default());
                writeln!(
                    pen.late,
                    "8 {now} S p{} s{} {category} {task}",
                    who.number, after.state as u8
                )
            }
            Event::Left(who) => writeln!(pen.late, "6 {now} P p{}", who.number),
            Event::Departed(message) => {
                writeln!(
                    pen.late,
                    "10 {now} M 0 m p{} {} {}",
                    message.from.number, message.number, message.bytes
                )
            }
            Event::Arrived(message, _) => {
                writeln!(pen.late, "11 {now} M 0 m p{} {}", message.to.number, message.number)
            }
            Event::Variable(host, name, value) => {
                self.set(pen, now, host.map(Resource::Host), format!("user:{name}"), value)
            }
            Event::HostState(host, is_on) => {
                self.set(pen, now, Some(Resource::Host(host)), "on".into(), is_on.into())
            }
        }
    }

    fn rate(&mut self, pen: &mut Pen<'_>, change: RateChange) -> io::Result<()> {
        let (kind, alias) = self.container(pen, change.resource)?;
        let variable =
            self.variable(pen, kind, use_name(pen.names, change.resource, change.category))?;
        writeln!(pen.early, "7 {} v{variable} {alias} {}", change.date, change.rate)
    }
}
