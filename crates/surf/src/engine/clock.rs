//! Moving the clock, and reporting what happened.

use gridloom_platform::{Profile, Varying};

use super::{Engine, Pending};
use crate::network::Context;
use crate::parallel::Resource;
use crate::{ActionId, Date, Event, Gauge, Observation, Outcome};

/// Two links that are never up together would keep a stalled transfer waiting for ever.
const MOST_STEPS_WITHOUT_PROGRESS: u32 = 1_000_000;

impl Engine {
    /// Moves the clock to the next [`Event`]s. Returns false, without moving it, if no action will
    /// ever end: profiles alone do not keep a run alive, unless an action waits for one to give
    /// its host or link some speed again.
    #[inline]
    pub fn advance(&mut self) -> bool {
        self.advance_until(Date::NEVER)
    }

    /// As [`advance`](Self::advance), but stops at `limit`, and goes there even with nothing to do.
    /// Returns whether there are events to read.
    pub fn advance_until(&mut self, limit: Date) -> bool {
        let mut stalled_steps = 0;
        while self.events.is_empty() {
            let next = self.next_completion();
            if next == Date::NEVER && limit == Date::NEVER {
                stalled_steps += 1;
                if self.play_profiles_that_stall() {
                    continue;
                }
                if stalled_steps > MOST_STEPS_WITHOUT_PROGRESS || !self.waits_for_a_profile() {
                    return false;
                }
            } else {
                stalled_steps = 0;
            }
            let next = next.min(self.player.next_date());
            if next > limit || next == Date::NEVER {
                if limit != Date::NEVER {
                    self.move_to(limit);
                }
                return false;
            }
            self.move_to(next);
            self.step();
        }
        true
    }

    #[inline]
    fn move_to(&mut self, date: Date) {
        if date > self.now {
            if self.is_observed() {
                self.show_progress_until(date);
            }
            self.now = date;
        }
    }

    /// Sends the observers an [`Observation::Advancing`] that goes nowhere, so that they can take
    /// stock of the running actions.
    pub fn show_progress(&mut self) {
        self.show_progress_until(self.now);
    }

    fn show_progress_until(&mut self, date: Date) {
        let mut observers = std::mem::take(&mut self.observers);
        observers.tell(self.now, || Observation::Advancing(date.seconds(), Gauge(self)));
        self.observers = observers;
    }

    /// Takes the next thing that happened at the current date.
    #[inline]
    pub fn next_event(&mut self) -> Option<Event> {
        loop {
            match self.events.pop_front()? {
                Pending::HostState(host, true) => return Some(Event::HostOn(host)),
                Pending::HostState(host, false) => return Some(Event::HostOff(host)),
                Pending::Ended(action, outcome) => {
                    if let Some(ended) = self.find(action) {
                        self.release(action, outcome);
                        return Some(Event::Ended { action, tag: ended.tag, outcome });
                    }
                }
            }
        }
    }

    #[inline]
    fn next_completion(&mut self) -> Date {
        let now = self.now;
        let mut next = self.cpus.fluid.next_date(now).min(self.network.next_date(now));
        next = next.min(self.disks.fluid.next_date(now)).min(self.timers.next_date());
        if let Some(parallel) = &mut self.parallel {
            next = next.min(parallel.next_date(now, &self.cpus, &self.links));
        }
        if self.observers.want_loads {
            self.report_loads();
        }
        next
    }

    #[inline]
    fn step(&mut self) {
        let (now, horizon) =
            (self.now, self.now.after(self.parameters.timing_precision * (1.0 - 1e-6)));
        if self.player.next_date() <= horizon {
            self.play_profiles(horizon);
            // What they changed gets its new date, which may still be this one.
            self.next_completion();
        }
        while let Some(index) = self.timers.due(horizon) {
            self.timers.remove(index);
            self.endings.push((
                ActionId { index, generation: self.actions[index].generation },
                Outcome::Finished,
            ));
        }
        self.cpus.collect(now, horizon, &mut self.endings);
        self.disks.collect(now, horizon, &mut self.endings);
        self.network
            .advance(&mut Context { now, links: &self.links, endings: &mut self.endings }, horizon);
        if let Some(parallel) = &mut self.parallel {
            parallel.collect(horizon, &mut self.endings);
        }
        self.post_endings();
    }

    /// Queues the events of the actions that models have ended, in the written order.
    #[inline]
    pub(super) fn post_endings(&mut self) {
        while let Some((id, left)) = self.endings.leftovers.pop() {
            self.observers.tell(self.now, || Observation::Interrupted(id, left));
        }
        if self.endings.list.len() > 1 {
            self.endings.list.sort_unstable_by_key(|(id, _)| {
                (self.actions[id.index].kind, self.actions[id.index].serial)
            });
        }
        for (id, outcome) in self.endings.list.drain(..) {
            let action = &mut self.actions[id.index];
            if action.generation == id.generation && std::mem::take(&mut action.is_running) {
                self.events.push_back(Pending::Ended(id, outcome));
            }
        }
    }

    /// Integration gives no date to work that a profile will stall for good. Playing such
    /// profiles takes the clock to the stall, which is where an observed run ends too.
    fn play_profiles_that_stall(&mut self) -> bool {
        if self.actions.live() == 0 {
            return false;
        }
        let stalling = |(varying, profile): (Varying, &Profile)| match varying {
            Varying::Speed(host) if self.cpus.is_integrated(host) && self.cpus.is_busy(host) => {
                profile.steps()?.period().is_none().then_some(host)
            }
            _ => None,
        };
        let hosts: Vec<_> = self.platform.profiles().filter_map(stalling).collect();
        hosts.iter().for_each(|&host| self.play_speed_profile(host));
        !hosts.is_empty()
    }

    fn waits_for_a_profile(&self) -> bool {
        let in_parallel =
            |resource| self.parallel.as_ref().is_some_and(|parallel| parallel.is_busy(resource));
        self.player.outages().any(|varying| match varying {
            Varying::Speed(host) => {
                self.speed(host) == 0.0
                    && (self.cpus.is_busy(host) || in_parallel(Resource::Cpu(host)))
            }
            Varying::Bandwidth(link) => self.halves(link).any(|half| {
                self.links.get(half).bandwidth == 0.0
                    && (self.network.is_busy(half) || in_parallel(Resource::Link(half)))
            }),
            _ => false,
        })
    }

    fn report_loads(&mut self) {
        let (now, observers) = (self.now, &mut self.observers);
        if let Some(parallel) = &mut self.parallel {
            self.cpus.touched = None;
            for (resource, load) in parallel.loads.iter_mut().flat_map(|loads| loads.drain(..)) {
                observers.tell(now, || match resource {
                    Resource::Cpu(host) => Observation::HostLoad(host, load),
                    Resource::Link(link) => Observation::LinkLoad(link, load),
                });
            }
            return;
        }
        let mut hosts = self.cpus.touched.take().unwrap_or_default();
        hosts.sort_unstable();
        hosts.dedup();
        hosts.drain(..).for_each(|host| {
            observers.tell(now, || Observation::HostLoad(host, self.cpus.load(host)))
        });
        self.cpus.touched = Some(hosts);
        self.network.report_loads(&mut |link, load| {
            observers.tell(now, || Observation::LinkLoad(link, load))
        });
    }
}
