//! The packet model behind `surf`'s transfers: each is a TCP connection over the platform's route.

mod fabric;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use gridloom_lmm::collections::Slab;
use gridloom_platform::{HostId, LinkId, Platform};
use gridloom_surf::network::{Context, FlowId, LinkState, NetworkModel, PacketSettings, Transfer};
use gridloom_surf::{ActionId, Config, Date, StartError};
use gridloom_text::{Diagnostic, one_of, quoted};

use self::fabric::{Fabric, Way};
use crate::OrderedMap;
use crate::port::Shaper;
use crate::settings::{LARGEST_WINDOW, Queue, Settings, Tcp, choice};
use crate::tcp::{Connection, Segment};
use crate::time::{NEVER, SECOND, Tick, seconds, ticks};

/// At some ten million packets a second, more would take weeks.
const MOST_BYTES: f64 = 1e15;
const LAST_DATE: f64 = (NEVER / SECOND / 2) as f64;

/// Lets `network/model:packet` choose this crate's model. It changes nothing under another model.
pub fn enable(config: &mut Config) -> &mut Config {
    config.packet_model(|platform, settings| Ok(Box::new(Transfers::new(platform, settings)?)))
}

/// A connection's two ends: the sender's first.
struct Pipe {
    /// Tells it from an earlier one in the same place.
    serial: u64,
    hosts: (HostId, HostId),
    ends: [Connection; 2],
    ways: [Way; 2],
    shaper: Shaper,
    /// Its transfers, in the order of their bytes.
    jobs: VecDeque<u32>,
    rate: f64,
    is_suspended: bool,
}

struct Job {
    action: ActionId,
    pipe: u32,
    bytes: u64,
    /// It is done when the receiver has this many bytes.
    end: u64,
}

#[derive(Clone, Copy)]
struct Event {
    pipe: u32,
    serial: u64,
    /// The end that sent it, or whose alarm it is.
    side: u8,
    /// A segment, and how many ports it has passed.
    packet: Option<(Segment, u32)>,
}

struct Transfers {
    platform: Platform,
    tcp: Tcp,
    reuses_connections: bool,
    fabric: Fabric,
    pipes: Slab<Pipe>,
    idle: OrderedMap<(HostId, HostId), Vec<u32>>,
    /// A date, a number that breaks ties, and a place in `events`.
    agenda: BinaryHeap<Reverse<(Tick, u64, u32)>>,
    events: Slab<Event>,
    count: u64,
    jobs: Slab<Job>,
    now: Tick,
}

impl Transfers {
    fn new(platform: &Platform, settings: &PacketSettings<'_>) -> Result<Self, Diagnostic> {
        let window = settings
            .window
            .map_or(LARGEST_WINDOW, |bytes| (bytes as u32).clamp(64, LARGEST_WINDOW));
        let (mut tcp, mut queue, mut reuses_connections) =
            (Tcp { window, ..Tcp::default() }, Queue::default(), false);
        for (key, value) in settings.pairs {
            if key == "connections" {
                reuses_connections = choice(value, &[("fresh", false), ("reused", true)])?;
            } else if !tcp.set_prefixed(key, value)? && !queue.set_prefixed(key, value)? {
                let family = |family, keys: &[&str]| {
                    keys.iter()
                        .map(|key| format!("{family}-{}", key.replace('_', "-")))
                        .collect::<Vec<_>>()
                };
                let keys = [
                    family(Tcp::FAMILY, Tcp::KEYS),
                    family(Queue::FAMILY, Queue::KEYS),
                    vec!["connections".into()],
                ]
                .concat();
                let keys: Vec<_> = keys.iter().map(String::as_str).collect();
                return Err(Diagnostic::error(format!(
                    "unknown setting {}",
                    quoted(&format!("packet/{key}"))
                ))
                .help(one_of(key, &keys)));
            }
        }
        crate::settings::check_properties(platform, queue)?;
        Ok(Self {
            platform: platform.clone(),
            tcp,
            reuses_connections,
            fabric: Fabric::new(platform, queue, settings.seed),
            pipes: Slab::default(),
            idle: OrderedMap::default(),
            agenda: BinaryHeap::new(),
            events: Slab::default(),
            count: 0,
            jobs: Slab::default(),
            now: 0,
        })
    }

    fn schedule(&mut self, date: Tick, event: Event) {
        self.count += 1;
        self.agenda.push(Reverse((date, self.count, self.events.insert(event))));
    }

    /// Handles all that is due by `date`.
    fn catch_up(&mut self, net: &mut Context<'_>, date: Date) {
        let end = ticks(date.seconds());
        while let Some(&Reverse((due, _, place))) =
            self.agenda.peek().filter(|next| next.0.0 <= end)
        {
            self.agenda.pop();
            self.events.release(place);
            self.now = due;
            self.handle(net, self.events[place]);
        }
        self.now = self.now.max(ticks(net.now().seconds()));
    }

    fn handle(&mut self, net: &mut Context<'_>, event: Event) {
        let (pipe, side) = (&mut self.pipes[event.pipe], usize::from(event.side));
        if pipe.serial != event.serial {
            return;
        }
        let Some((segment, passed)) = event.packet else {
            pipe.ends[side].ring(self.now);
            return self.flush(net, event.pipe, side);
        };
        let Some(&port) = pipe.ways[side].ports.get(passed as usize) else {
            pipe.ends[1 - side].receive(segment, self.now);
            return self.flush(net, event.pipe, 1 - side);
        };
        if let Some(date) = self.fabric.cross(port, self.now, segment.bytes()) {
            self.schedule(date, Event { packet: Some((segment, passed + 1)), ..event });
        }
    }

    /// Sends what one end wants to, and ends the transfer if it is over.
    fn flush(&mut self, net: &mut Context<'_>, index: u32, side: usize) {
        let event =
            Event { pipe: index, serial: self.pipes[index].serial, side: side as u8, packet: None };
        let (rate, is_held) = match &self.pipes[index] {
            pipe if side == 0 && !pipe.jobs.is_empty() => (pipe.rate, pipe.is_suspended),
            _ => (f64::INFINITY, false),
        };
        while !is_held && let Some(segment) = self.pipes[index].ends[side].poll(self.now) {
            let Pipe { ways, shaper, .. } = &mut self.pipes[index];
            // A transfer's rate counts its own bytes, and a fatpipe's those on the line.
            let payload = segment.bytes() - segment.header_bytes();
            let ceiling =
                ways[side].ceiling.min(rate * f64::from(segment.bytes()) / f64::from(payload));
            let leaves =
                if side == 0 { shaper.pass(self.now, segment.bytes(), ceiling) } else { self.now };
            let date = leaves.saturating_add(ways[side].delay);
            self.schedule(date, Event { packet: Some((segment, 0)), ..event });
        }
        if let Some(date) = self.pipes[index].ends[side].next_alarm() {
            self.schedule(date.max(self.now), event);
        }
        let Pipe { ends, jobs, hosts, .. } = &mut self.pipes[index];
        if ends[side].is_aborted() {
            return self.fail(net, index);
        }
        let was_busy = !jobs.is_empty();
        while let Some(job) = jobs.pop_front_if(|job| ends[1].received() >= self.jobs[*job].end) {
            net.finish(self.jobs[job].action);
            self.jobs.release(job);
        }
        if was_busy && jobs.is_empty() {
            match self.reuses_connections {
                true => self.idle.entry(*hosts).or_default().push(index),
                false => self.discard(index),
            }
        }
    }

    fn fail(&mut self, net: &mut Context<'_>, index: u32) {
        while let Some(job) = self.pipes[index].jobs.pop_front() {
            net.fail(self.jobs[job].action, self.remaining(net.now(), FlowId(job)));
            self.jobs.release(job);
        }
        self.discard(index);
    }

    /// Its packets under way vanish with it.
    fn discard(&mut self, index: u32) {
        let pipe = &mut self.pipes[index];
        pipe.serial = 0;
        self.idle
            .get_mut(&pipe.hosts)
            .into_iter()
            .for_each(|idle| idle.retain(|&other| other != index));
        self.pipes.release(index);
    }

    /// Starts a transfer, on the pipe `open` if that still has others.
    fn write(
        &mut self,
        net: &mut Context<'_>,
        transfer: &Transfer,
        open: Option<u32>,
    ) -> Result<FlowId, StartError> {
        let &Transfer { action, from, to, bytes, rate, .. } = transfer;
        if bytes > MOST_BYTES || net.now().seconds() > LAST_DATE {
            let limits =
                "the packet model carries at most 1e15 bytes at a time, in the first 29 years";
            return Err(StartError::Unsupported(format!("{limits}; use a flow model")));
        }
        self.catch_up(net, net.now());
        let known = open
            .filter(|&index| !self.pipes[index].jobs.is_empty())
            .or_else(|| self.idle.get_mut(&(from, to)).and_then(Vec::pop));
        let index = known.map_or_else(|| self.connect(net, from, to), Ok)?;
        // The receiver must get something in order to know.
        let (pipe, bytes) = (&mut self.pipes[index], (bytes.ceil() as u64).max(1));
        pipe.ends[0].write(bytes);
        let job = self.jobs.insert(Job { action, pipe: index, bytes, end: pipe.ends[0].written() });
        pipe.jobs.push_back(job);
        (pipe.rate, pipe.is_suspended) = (rate.unwrap_or(f64::INFINITY), false);
        self.flush(net, index, 0);
        Ok(FlowId(job))
    }

    fn connect(&mut self, net: &Context<'_>, from: HostId, to: HostId) -> Result<u32, StartError> {
        let there = self.fabric.way(net.links(), from, to)?;
        // With no route back, acknowledgements retrace the route there.
        let back = self.fabric.way(net.links(), to, from).or_else(|error| match error {
            StartError::NoRoute(_) => Ok(there.reversed()),
            other => Err(other),
        })?;
        let end =
            |host| Connection::new(self.tcp.with_properties(self.platform.host(host).properties()));
        self.count += 1;
        let (ends, ways) = ([end(from), end(to)], [there, back]);
        Ok(self.pipes.insert(Pipe {
            serial: self.count,
            hosts: (from, to),
            ends,
            ways,
            shaper: Shaper::default(),
            jobs: VecDeque::new(),
            rate: f64::INFINITY,
            is_suspended: false,
        }))
    }
}

impl NetworkModel for Transfers {
    fn start(&mut self, net: &mut Context<'_>, transfer: &Transfer) -> Result<FlowId, StartError> {
        self.write(net, transfer, None)
    }

    fn start_behind(
        &mut self,
        net: &mut Context<'_>,
        ahead: FlowId,
        transfer: &Transfer,
    ) -> Result<FlowId, StartError> {
        self.write(net, transfer, Some(self.jobs[ahead.0].pipe))
    }

    /// A stream cannot go on with a gap, so the others on its connection fail.
    fn cancel(&mut self, net: &mut Context<'_>, flow: FlowId) {
        let index = self.jobs[flow.0].pipe;
        self.pipes[index].jobs.retain(|&job| job != flow.0);
        self.jobs.release(flow.0);
        self.fail(net, index);
    }

    fn remaining(&self, _: Date, flow: FlowId) -> f64 {
        let Job { pipe, bytes, end, .. } = self.jobs[flow.0];
        bytes.min(end - self.pipes[pipe].ends[1].received()) as f64
    }

    fn unsent(&self, flow: FlowId) -> f64 {
        self.pipes[self.jobs[flow.0].pipe].ends[0].unsent() as f64
    }

    /// Timers that outlive the last transfer must not keep the clock going.
    fn next_date(&mut self, now: Date) -> Date {
        let next = self.agenda.peek().filter(|next| self.jobs.live() > 0 && next.0.0 != NEVER);
        next.map_or(Date::NEVER, |next| Date::from_seconds(seconds(next.0.0)).max(now))
    }

    fn advance(&mut self, net: &mut Context<'_>, horizon: Date) {
        // At late dates, a float is coarser than a tick.
        let is_due = self.next_date(net.now()) <= horizon;
        let first =
            self.agenda.peek().filter(|_| is_due).map(|next| seconds(next.0.0).next_up().next_up());
        self.catch_up(net, first.map_or(horizon, |first| horizon.max(Date::from_seconds(first))));
    }

    fn check(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        self.fabric.find_route(from, to)
    }

    fn uses_links(&self) -> bool {
        true
    }

    fn set_suspended(&mut self, net: &mut Context<'_>, flow: FlowId, is_suspended: bool) {
        let index = self.jobs[flow.0].pipe;
        self.pipes[index].is_suspended = is_suspended;
        self.now = self.now.max(ticks(net.now().seconds()));
        self.flush(net, index, 0);
    }

    fn link_changed(&mut self, net: &mut Context<'_>, link: LinkId, _: LinkState) {
        let state = net.links().get(link);
        let Some(port) = self.fabric.refresh(link, state) else { return };
        for index in self.pipes.indices() {
            let Pipe { serial, ways, .. } = &mut self.pipes[index];
            if *serial != 0 && ways.iter().any(|way| way.ports.contains(&port)) {
                ways.iter_mut().for_each(|way| way.ceiling = self.fabric.ceiling(&way.ports));
                if !state.is_on {
                    self.fail(net, index);
                }
            }
        }
    }
}
