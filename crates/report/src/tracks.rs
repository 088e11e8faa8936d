//! What each process is doing, worked out from the actions that it takes part in.
//!
//! An action that no process claims, such as a task of a workflow, gets a stand-in on its host.

use std::sync::Arc;

use gridloom_platform::HostId;
use gridloom_simix::ProcessNews;
use gridloom_surf::{ActionId, Work};
use smallvec::SmallVec;

use crate::event::{Category, Doing, Event, Message, Outputs, State, Who};
use crate::{OrderedMap, entry};

struct Track {
    who: Who,
    host: HostId,
    /// That of what it starts next.
    category: Category,
    /// For each state, how many reasons it has to be in it.
    reasons: [u32; State::SHOWN.len()],
    /// For each state, the category of its latest action.
    categories: [Category; State::SHOWN.len()],
    name: Option<Arc<str>>,
    shown: Doing,
    since: f64,
    is_stale: bool,
}

#[derive(Default)]
struct Action {
    state: State,
    hosts: SmallVec<[HostId; 2]>,
    /// (place in `tracks`, number of the track, state).
    users: SmallVec<[(u32, u32, State); 2]>,
    category: Category,
    name: Option<Arc<str>>,
    bytes: f64,
    message: Option<Message>,
}

#[derive(Default)]
pub(crate) struct Tracks {
    tracks: Vec<Track>,
    vacant: Vec<u32>,
    count: u32,
    messages: u64,
    /// By the slot of a process: one more than its place in `tracks`, or 0.
    places: Vec<u32>,
    /// By host: one more than the place of the process that last started there, or 0.
    newcomers: Vec<u32>,
    /// For each host, its first stand-in and those that are free.
    stand_ins: OrderedMap<HostId, (u32, Vec<u32>)>,
    actions: Vec<Action>,
    /// The action that has just started, and that processes may still claim.
    newest: Option<ActionId>,
    stale: Vec<u32>,
}

impl Tracks {
    #[inline]
    pub(crate) fn start(&mut self, id: ActionId, work: Work<'_>, outputs: &Outputs) {
        let action = entry(&mut self.actions, id.slot());
        action.hosts.clear();
        (action.category, action.name) = (0, None);
        action.state = match work {
            Work::Computation(host, _) => {
                action.hosts.push(host);
                State::Computing
            }
            Work::Parallel(task) => {
                action.hosts.extend(task.computations().iter().map(|(host, _)| *host));
                State::Computing
            }
            Work::Transfer(from, to, bytes) => {
                action.hosts.push(from);
                action.hosts.push(to);
                action.bytes = bytes;
                State::Sending
            }
            Work::Disk(disk, ..) => {
                action.hosts.push(outputs.names.platform.disk(disk).host());
                State::Disk
            }
            _ => State::Sleeping,
        };
        self.newest = Some(id);
    }

    pub(crate) fn set_category(&mut self, id: ActionId, category: Category) {
        entry(&mut self.actions, id.slot()).category = category;
    }

    pub(crate) fn set_name(&mut self, id: ActionId, name: &Arc<str>) {
        entry(&mut self.actions, id.slot()).name = Some(name.clone());
    }

    /// Closes the claims on the newest action, and returns it with its category.
    #[inline]
    pub(crate) fn settle_newest(
        &mut self,
        now: f64,
        outputs: &mut Outputs,
    ) -> Option<(ActionId, Category)> {
        let id = self.newest.take()?;
        let Action { state, category, bytes, .. } = self.actions[id.slot()];
        if state == State::Sending {
            let [from, to] = [(0, State::Sending), (1, State::Receiving)].map(|(side, state)| {
                let action = &self.actions[id.slot()];
                let (user, host) =
                    (action.users.iter().find(|user| user.2 == state).copied(), action.hosts[side]);
                let place = user.map_or_else(|| self.someone_on(now, host, outputs), |user| user.0);
                self.tracks[place as usize].who
            });
            self.messages += 1;
            let message = Message { number: self.messages, from, to, start: now, bytes, category };
            outputs.tell(now, Event::Departed(&message));
            self.actions[id.slot()].message = Some(message);
        } else if self.actions[id.slot()].users.is_empty() {
            for host in self.actions[id.slot()].hosts.clone() {
                let place = self.free_stand_in(now, host, outputs);
                self.join(id, place, state);
            }
        }
        let action = &self.actions[id.slot()];
        for &(place, _, state) in &action.users {
            let track = &mut self.tracks[place as usize];
            track.categories[state as usize] = category;
            track.name.clone_from(&action.name);
        }
        Some((id, category))
    }

    #[inline]
    fn join(&mut self, id: ActionId, place: u32, state: State) {
        let track = self.touch(place);
        track.reasons[state as usize] += 1;
        let user = (place, track.who.number, state);
        entry(&mut self.actions, id.slot()).users.push(user);
    }

    #[inline]
    pub(crate) fn end(&mut self, now: f64, id: ActionId, is_finished: bool, outputs: &mut Outputs) {
        let Some(action) = self.actions.get_mut(id.slot()) else { return };
        if let Some(message) = action.message.take() {
            outputs.tell(now, Event::Arrived(&message, is_finished));
        }
        while let Some((place, number, state)) = self.actions[id.slot()].users.pop() {
            // A detached send outlives its process, whose place another may have taken.
            if self.tracks[place as usize].who.number == number {
                let track = self.touch(place);
                track.reasons[state as usize] -= 1;
                if let (false, host) = (track.who.is_process, track.host) {
                    self.stand_ins[&host].1.push(place);
                }
            }
        }
    }

    #[inline]
    pub(crate) fn hear(&mut self, now: f64, news: &ProcessNews, outputs: &mut Outputs) {
        let process = match *news {
            ProcessNews::Started(process, ref name, host) => {
                let place = self.open(now, name, host, true, outputs);
                *entry(&mut self.newcomers, host.index()) = place + 1;
                return *entry(&mut self.places, process.slot()) = place + 1;
            }
            ProcessNews::Migrated(process, _)
            | ProcessNews::Suspended(process, _)
            | ProcessNews::Uses(process, _)
            | ProcessNews::Receives(process, _)
            | ProcessNews::Category(process, _)
            | ProcessNews::Exited(process, _) => process,
            _ => return,
        };
        let Some(place) = entry(&mut self.places, process.slot()).checked_sub(1) else { return };
        match *news {
            ProcessNews::Uses(_, id) => {
                let action = entry(&mut self.actions, id.slot());
                action.category = self.tracks[place as usize].category;
                let state = action.state;
                self.join(id, place, state);
            }
            ProcessNews::Receives(_, id) => self.join(id, place, State::Receiving),
            ProcessNews::Migrated(_, host) => {
                self.show(now, place, Doing::default(), outputs);
                self.touch(place).host = host;
            }
            ProcessNews::Suspended(_, is_suspended) => {
                self.touch(place).reasons[State::Suspended as usize] = is_suspended.into();
            }
            ProcessNews::Category(_, ref name) => {
                self.tracks[place as usize].category = outputs.names.category(name)
            }
            ProcessNews::Exited(..) => {
                self.places[process.slot()] = 0;
                self.close(now, place, outputs);
            }
            _ => {}
        }
    }

    fn open(
        &mut self,
        now: f64,
        name: &str,
        host: HostId,
        is_process: bool,
        outputs: &mut Outputs,
    ) -> u32 {
        let who = Who { number: self.count, home: host, is_process };
        self.count += 1;
        outputs.tell(now, Event::Appeared(who, name));
        let (category, mut reasons, categories, name, shown, is_stale): (_, [u32; _], _, _, _, _) =
            Default::default();
        reasons[State::Waiting as usize] = is_process.into();
        let track =
            Track { who, host, category, reasons, categories, name, shown, since: now, is_stale };
        let place = self.vacant.pop().unwrap_or(self.tracks.len() as u32);
        match self.tracks.get_mut(place as usize) {
            Some(vacant) => *vacant = track,
            None => self.tracks.push(track),
        }
        self.touch(place);
        place
    }

    fn close(&mut self, now: f64, place: u32, outputs: &mut Outputs) {
        self.show(now, place, Doing::default(), outputs);
        let track = &mut self.tracks[place as usize];
        outputs.tell(now, Event::Left(track.who));
        (track.who.number, track.reasons) = (u32::MAX, Default::default());
        self.vacant.push(place);
    }

    /// For the end of a transfer that has no process, such as a permanent receiver's.
    fn someone_on(&mut self, now: f64, host: HostId, outputs: &mut Outputs) -> u32 {
        let is_there = |&place: &u32| {
            let track = &self.tracks[place as usize];
            track.host == host && track.who.number != u32::MAX
        };
        let newest = entry(&mut self.newcomers, host.index()).checked_sub(1).filter(is_there);
        newest.unwrap_or_else(|| self.first_stand_in(now, host, outputs))
    }

    fn first_stand_in(&mut self, now: f64, host: HostId, outputs: &mut Outputs) -> u32 {
        if !self.stand_ins.contains_key(&host) {
            let place = self.open_stand_in(now, host, outputs);
            self.stand_ins.insert(host, (place, vec![place]));
        }
        self.stand_ins[&host].0
    }

    fn free_stand_in(&mut self, now: f64, host: HostId, outputs: &mut Outputs) -> u32 {
        self.first_stand_in(now, host, outputs);
        self.stand_ins[&host].1.pop().unwrap_or_else(|| self.open_stand_in(now, host, outputs))
    }

    fn open_stand_in(&mut self, now: f64, host: HostId, outputs: &mut Outputs) -> u32 {
        let name = outputs.names.platform.host(host).name().into_owned();
        self.open(now, &name, host, false, outputs)
    }

    #[inline]
    fn touch(&mut self, place: u32) -> &mut Track {
        let track = &mut self.tracks[place as usize];
        if !std::mem::replace(&mut track.is_stale, true) {
            self.stale.push(place);
        }
        track
    }

    /// Reports the changes of this date. Waiting until the clock moves leaves out states that last no time.
    #[inline]
    pub(crate) fn refresh(&mut self, now: f64, outputs: &mut Outputs) {
        while let Some(place) = self.stale.pop() {
            let track = &mut self.tracks[place as usize];
            track.is_stale = false;
            let doing = track.reasons.iter().position(|&count| count > 0).map(|state| Doing {
                state: State::SHOWN[state],
                category: track.categories[state],
                name: track.name.clone().filter(|_| State::SHOWN[state] != State::Waiting),
            });
            self.show(now, place, doing.unwrap_or_default(), outputs);
        }
    }

    #[inline]
    fn show(&mut self, now: f64, place: u32, after: Doing, outputs: &mut Outputs) {
        let track = &mut self.tracks[place as usize];
        if track.shown != after {
            let Track { who, host, since, .. } = *track;
            outputs.tell(
                now,
                Event::Changed { who, host, since, before: &track.shown, after: &after },
            );
            (track.shown, track.since) = (after, now);
        }
    }

    /// Ends the transfers under way, and every track.
    pub(crate) fn finish(&mut self, now: f64, outputs: &mut Outputs) {
        for message in self.actions.iter_mut().filter_map(|action| action.message.take()) {
            outputs.tell(now, Event::Arrived(&message, false));
        }
        for place in 0..self.tracks.len() as u32 {
            if self.tracks[place as usize].who.number != u32::MAX {
                self.close(now, place, outputs);
            }
        }
    }
}
