//! Network models: the built-in ones, and the trait to write your own.
//!
//! ```
//! use gridloom_surf::network::{Context, FlowId, NetworkModel, Transfer};
//! use gridloom_surf::{ActionId, Date, StartError};
//!
//! /// A second for each megabyte, with no contention.
//! #[derive(Default)]
//! struct Postal(Vec<Option<(Date, ActionId)>>);
//!
//! impl NetworkModel for Postal {
//!     fn start(&mut self, net: &mut Context, transfer: &Transfer) -> Result<FlowId, StartError> {
//!         self.0.push(Some((net.now().after(transfer.bytes / 1e6), transfer.action)));
//!         Ok(FlowId(self.0.len() as u32 - 1))
//!     }
//!     fn cancel(&mut self, _: &mut Context, flow: FlowId) {
//!         self.0[flow.0 as usize] = None;
//!     }
//!     fn remaining(&self, now: Date, flow: FlowId) -> f64 {
//!         self.0[flow.0 as usize].map_or(0.0, |(end, _)| end.since(now) * 1e6)
//!     }
//!     fn next_date(&mut self, _: Date) -> Date {
//!         self.0.iter().flatten().map(|(end, _)| *end).min().unwrap_or(Date::NEVER)
//!     }
//!     fn advance(&mut self, net: &mut Context, horizon: Date) {
//!         let due = self.0.iter_mut().filter_map(|slot| slot.take_if(|(end, _)| *end <= horizon));
//!         due.for_each(|(_, action)| net.finish(action));
//!     }
//! }
//! # let xml = r#"<platform version="4.1"><host id="a" speed="1f"/></platform>"#;
//! # let platform = gridloom_platform::Platform::from_xml(xml)?;
//! # let host = platform.find_host("a")?;
//! let mut engine = gridloom_surf::Engine::new(&platform, &Default::default())?;
//! engine.set_network(Postal::default())?;
//! engine.transfer(host, host, 3e6, None, 0)?;
//! engine.advance();
//! assert_eq!(engine.now().seconds(), 3.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod constant;
mod estimate;
mod flow;
mod habits;
mod links;
mod plan;
mod solo;

use gridloom_platform::{Diagnostic, HostId, LinkId, Platform};

pub(crate) use self::constant::ConstantModel;
pub use self::estimate::{Estimate, Limit};
pub(crate) use self::flow::FlowModel;
pub use self::links::{LinkState, Links};
pub(crate) use self::plan::Planner;
use crate::action::Endings;
use crate::{ActionId, Date, Outcome, StartError};

/// Decides when transfers end. Give one to [`Engine::set_network`](crate::Engine::set_network).
///
/// Methods that take a [`FlowId`] are called only while that flow is under way.
pub trait NetworkModel {
    /// Starts a transfer, and returns the model's own name for it.
    fn start(&mut self, net: &mut Context<'_>, transfer: &Transfer) -> Result<FlowId, StartError>;

    /// Forgets a transfer without reporting it.
    fn cancel(&mut self, net: &mut Context<'_>, flow: FlowId);

    /// The bytes that have yet to arrive.
    fn remaining(&self, now: Date, flow: FlowId) -> f64;

    /// The next date at which the model has something to do, or [`Date::NEVER`].
    /// It is called before each step of the clock, after all the changes at `now`.
    fn next_date(&mut self, now: Date) -> Date;

    /// Does all that is due by `horizon`, which is a hair after the current date.
    fn advance(&mut self, net: &mut Context<'_>, horizon: Date);

    /// Checks, without starting anything, that a transfer between two hosts would be possible.
    fn check(&mut self, _from: HostId, _to: HostId) -> Result<(), StartError> {
        Ok(())
    }

    /// Whether transfers cross the links of their routes, so that traces should book them there.
    fn uses_links(&self) -> bool {
        false
    }

    /// Pauses or resumes a transfer. By default it goes on.
    fn set_suspended(&mut self, _net: &mut Context<'_>, _flow: FlowId, _is_suspended: bool) {}

    /// Follows a change of a link, whose new state is in [`Context::links`].
    fn link_changed(&mut self, _net: &mut Context<'_>, _link: LinkId, _before: LinkState) {}

    /// Whether a transfer uses this link. A run waits for a link of zero bandwidth to come back
    /// only if one does.
    fn is_busy(&self, _link: LinkId) -> bool {
        false
    }

    /// Names a few dozen transfers that are about to end, so that the engine can bring its records
    /// of them into the cache. It changes nothing but speed.
    #[doc(hidden)]
    fn upcoming(&self, _note: &mut dyn FnMut(ActionId)) {}

    /// Starts a transfer on the connection of `ahead`, if the model has connections.
    #[doc(hidden)]
    fn start_behind(
        &mut self,
        net: &mut Context<'_>,
        _ahead: FlowId,
        transfer: &Transfer,
    ) -> Result<FlowId, StartError> {
        self.start(net, transfer)
    }

    /// The bytes that wait in the send buffer of a transfer's connection.
    #[doc(hidden)]
    fn unsent(&self, _flow: FlowId) -> f64 {
        0.0
    }

    /// Says that an observer wants loads, so that `report_loads` will be called from now on.
    fn watch_loads(&mut self, _net: &mut Context<'_>) {}

    /// Reports, in bytes a second, the load of each link that changed since the last call.
    /// It is called after `next_date`.
    fn report_loads(&mut self, _report: &mut dyn FnMut(LinkId, f64)) {}
}

/// Makes a packet-level model, for [`Config::packet_model`](crate::Config::packet_model).
#[doc(hidden)]
pub type PacketModel =
    fn(&Platform, &PacketSettings<'_>) -> Result<Box<dyn NetworkModel>, Diagnostic>;

/// The settings that concern a packet-level model.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct PacketSettings<'a> {
    /// `network/TCP-gamma`, unless it is 0.
    pub window: Option<f64>,
    /// For its random choices.
    pub seed: u64,
    /// The keys that start with `packet/`, without that, and their values. A later one wins.
    pub pairs: &'a [(String, String)],
}

/// A model's own name for one of its transfers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FlowId(pub u32);

/// A transfer to start. Its numbers are finite and not negative.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Transfer {
    /// What to give to [`Context::finish`] or [`Context::fail`].
    pub action: ActionId,
    /// The source.
    pub from: HostId,
    /// The destination.
    pub to: HostId,
    /// The size.
    pub bytes: f64,
    /// The most bytes a second that the user allows.
    pub rate: Option<f64>,
}

/// What a [`NetworkModel`] sees of the engine.
pub struct Context<'a> {
    pub(crate) now: Date,
    pub(crate) links: &'a Links,
    pub(crate) endings: &'a mut Endings,
}

impl<'a> Context<'a> {
    /// The current date.
    #[inline]
    pub fn now(&self) -> Date {
        self.now
    }

    /// The links as they are now.
    #[inline]
    pub fn links(&self) -> &'a Links {
        self.links
    }

    /// Reports that a transfer has arrived.
    #[inline]
    pub fn finish(&mut self, action: ActionId) {
        self.endings.push((action, Outcome::Finished));
    }

    /// Reports that a transfer was cut, with these bytes yet to arrive.
    pub fn fail(&mut self, action: ActionId, bytes_left: f64) {
        self.endings.cut_short(bytes_left, action, Outcome::LinkFailed);
    }
}
