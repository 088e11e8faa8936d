//! The engine: all the models under one clock.

mod actions;
mod clock;
mod lookahead;
mod resources;
mod start;

use std::any::Any;
use std::collections::VecDeque;
use std::num::NonZeroU32;

use gridloom_lmm::collections::Slab;
use gridloom_platform::{HostId, LinkId, Platform, Varying};
use gridloom_text::{Diagnostic, Diagnostics};

use crate::action::Endings;
use crate::agenda::Agenda;
use crate::config::{NetworkChoice, Parameters};
use crate::cpu::Cpus;
use crate::disk::Disks;
use crate::network::{ConstantModel, Context, FlowModel, Links, NetworkModel, Planner};
use crate::observe::Observers;
use crate::parallel::Parallel;
use crate::player::Player;
use crate::{ActionId, Config, Date, EnergyMeter, Observation, Observer, Outcome, StartError};

/// Which model runs an action. Actions that end at one date are reported in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Sleep,
    Computation,
    Parallel,
    Disk,
    Transfer,
    Deadline,
}

#[derive(Clone, Copy)]
struct Action {
    tag: u64,
    /// Its rank in order of starting.
    serial: u64,
    /// The model's own name for it.
    handle: u32,
    generation: NonZeroU32,
    kind: Kind,
    /// False once the model is done with it and only its event remains.
    is_running: bool,
}

#[derive(Clone, Copy)]
enum Pending {
    Ended(ActionId, Outcome),
    HostState(HostId, bool),
}

/// Advances CPUs, links and disks through time. See the [crate] docs.
///
/// Every action is started with a `tag`, a number of your choice that its [`Event`](crate::Event)
/// gives back.
pub struct Engine {
    platform: Platform,
    parameters: Parameters,
    now: Date,
    actions: Slab<Action>,
    started: u64,
    steps_since_look: u32,
    cpus: Cpus,
    disks: Disks,
    links: Links,
    network: Box<dyn NetworkModel>,
    /// Under L07, it runs computations and transfers too.
    parallel: Option<Box<Parallel>>,
    /// Sleeps and deadlines, by action index.
    timers: Agenda,
    player: Player,
    endings: Endings,
    events: VecDeque<Pending>,
    observers: Observers,
    estimator: Option<Box<Planner>>,
}

impl Engine {
    /// An engine at date 0, with the profile events of that date applied.
    pub fn new(platform: &Platform, config: &Config) -> Result<Self, Diagnostics> {
        let (parameters, _) = config.resolve(platform)?;
        let limit = parameters.concurrency_limit;
        let mut engine = Self {
            platform: platform.clone(),
            now: Date::ZERO,
            actions: Slab::default(),
            started: 0,
            steps_since_look: 0,
            cpus: Cpus::new(platform, limit),
            disks: Disks::new(platform, limit),
            links: Links::new(platform),
            network: match parameters.network {
                NetworkChoice::Constant(delay) => Box::new(ConstantModel::new(delay)),
                NetworkChoice::Packet => config.make_packet_model(platform, &parameters)?,
                _ => Box::new(FlowModel::new(platform, parameters.flow.clone(), limit)),
            },
            parallel: (parameters.network == NetworkChoice::ParallelTasks).then(|| {
                Box::new(Parallel::new(platform, parameters.flow.window, parameters.work_precision))
            }),
            timers: Agenda::default(),
            player: Player::new(config.seed),
            endings: Endings::default(),
            events: VecDeque::new(),
            observers: Observers::default(),
            estimator: None,
            parameters,
        };
        let loopback = engine.parameters.loopback;
        engine.links.change(LinkId::LOOPBACK, |link| (link.bandwidth, link.latency) = loopback);
        for (varying, profile) in platform.profiles() {
            match varying {
                Varying::Speed(host) if profile.steps().is_some() && engine.parallel.is_none() => {
                    engine.cpus.integrate_profile(host);
                }
                _ => engine.player.add(varying, profile),
            }
        }
        engine.play_profiles(Date::ZERO);
        engine.events.clear();
        if engine.parameters.meters_energy {
            engine.meter_energy()?;
        }
        Ok(engine)
    }

    /// Replaces the network model with your own, before any action has started.
    pub fn set_network(&mut self, model: impl NetworkModel + 'static) -> Result<(), StartError> {
        let has_transfers = self.actions.indices().any(|index| {
            self.actions[index].kind == Kind::Transfer && self.actions[index].is_running
        });
        if has_transfers || self.parallel.is_some() {
            let reason = "the network model cannot be replaced during a transfer, or under host/model:ptask_L07";
            return Err(StartError::Unsupported(reason.into()));
        }
        self.observers.tell(self.now, || Observation::UsesLinks(model.uses_links()));
        self.network = Box::new(model);
        if self.observers.want_loads {
            self.network.watch_loads(&mut Context {
                now: self.now,
                links: &self.links,
                endings: &mut self.endings,
            });
        }
        Ok(())
    }

    /// The platform.
    #[inline]
    pub fn platform(&self) -> &Platform {
        &self.platform
    }

    /// The current date.
    #[inline]
    pub fn now(&self) -> Date {
        self.now
    }

    /// Adds an observer. Subscribe before the first step: it is told of the hosts and links that
    /// profiles have already changed, but of nothing else in the past.
    pub fn subscribe(&mut self, mut observer: impl Observer) {
        let (platform, uses_links) =
            (self.platform.clone(), self.parallel.is_some() || self.network.uses_links());
        observer.observe(self.now.seconds(), &Observation::UsesLinks(uses_links));
        for (varying, _) in platform.profiles() {
            let mut tell = |observation| observer.observe(self.now.seconds(), &observation);
            match varying {
                Varying::Speed(host) => tell(Observation::HostSpeed(host, self.speed(host))),
                Varying::HostState(host) => tell(Observation::HostState(host, self.is_on(host))),
                Varying::Bandwidth(link) | Varying::Latency(link) | Varying::LinkState(link) => {
                    self.halves(link)
                        .for_each(|half| tell(Observation::LinkState(half, self.links.get(half))));
                }
                _ => {}
            }
        }
        if observer.wants_loads() && !std::mem::replace(&mut self.observers.want_loads, true) {
            self.cpus.touched = Some(Vec::new());
            self.network.watch_loads(&mut Context {
                now: self.now,
                links: &self.links,
                endings: &mut self.endings,
            });
            self.parallel.iter_mut().for_each(|parallel| parallel.loads = Some(Vec::new()));
            for (varying, _) in platform.profiles() {
                if let Varying::Speed(host) = varying {
                    self.play_speed_profile(host);
                }
            }
        }
        self.observers.all.push(Box::new(observer));
    }

    /// The first observer of this type.
    pub fn observer<T: Observer>(&self) -> Option<&T> {
        self.observers.all.iter().find_map(|observer| (&**observer as &dyn Any).downcast_ref())
    }

    /// The first observer of this type, to change it or take its results.
    pub fn observer_mut<T: Observer>(&mut self) -> Option<&mut T> {
        self.observers
            .all
            .iter_mut()
            .find_map(|observer| (&mut **observer as &mut dyn Any).downcast_mut())
    }

    /// Whether there is any observer.
    #[inline]
    pub fn is_observed(&self) -> bool {
        !self.observers.all.is_empty()
    }

    /// Sends the observers an [`Observation::Other`].
    pub fn publish(&mut self, news: &dyn Any) {
        self.observers.tell(self.now, || Observation::Other(news));
    }

    /// Subscribes an [`EnergyMeter`], as the setting `plugin:host_energy` does.
    pub fn meter_energy(&mut self) -> Result<(), Diagnostic> {
        if self.observer::<EnergyMeter>().is_none() {
            self.subscribe(EnergyMeter::new(&self.platform)?);
        }
        Ok(())
    }

    /// The joules that a host has used so far, if energy is metered.
    pub fn host_energy(&self, host: HostId) -> Option<f64> {
        Some(self.observer::<EnergyMeter>()?.host(host, self.now.seconds()))
    }

    /// The joules that a link has used so far, if energy is metered.
    pub fn link_energy(&self, link: LinkId) -> Option<f64> {
        Some(self.observer::<EnergyMeter>()?.link(link, self.now.seconds()))
    }
}
