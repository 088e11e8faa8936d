//! Conservative parallel discrete-event simulation, on threads or on workers that come and go.
//!
//! A [`Model`] is a set of logical processes that send each other dated messages. Its [`Layout`]
//! groups them in work units and promises a least delay, the lookahead, between units. Units then
//! advance side by side, each through a window that no message can still reach.
//!
//! ```
//! use gridloom_pdes::{Context, Delay, Error, Layout, Model, ProcessId, Simulation, Time};
//!
//! /// Two players, five ticks apart, count the balls that they receive.
//! struct PingPong;
//!
//! impl Model for PingPong {
//!     type State = u32;
//!     type Message = ();
//!
//!     fn layout(&self) -> Result<Layout, Error> {
//!         let mut layout = Layout::new([0, 1], Time::from_ticks(100))?;
//!         layout.connect(ProcessId::new(0), ProcessId::new(1), Delay::from_ticks(5))?;
//!         layout.connect(ProcessId::new(1), ProcessId::new(0), Delay::from_ticks(5))?;
//!         Ok(layout)
//!     }
//!
//!     fn start(&self, context: &mut Context<()>) -> u32 {
//!         if context.process().index() == 0 {
//!             context.schedule(Delay::ZERO, ());
//!         }
//!         0
//!     }
//!
//!     fn handle(&self, received: &mut u32, ball: (), context: &mut Context<()>) {
//!         *received += 1;
//!         let other = ProcessId::new(1 - context.process().index());
//!         context.send(other, Delay::from_ticks(5), ball);
//!     }
//! }
//!
//! // The ball arrives at 0, 5, ... 95.
//! assert_eq!(Simulation::new(&PingPong).threads(2).run()?.states(), [10, 10]);
//! # Ok::<(), Error>(())
//! ```
//!
//! **Order.** Of the messages that wait, the next handled is the one with the earliest date, then
//! the lowest sender, then the one which that sender sent first. Results therefore depend neither
//! on the back end nor on the grouping into units.
//!
//! The feature `nats` adds the module `nats`, which runs the same models on workers.
//!
//! **Invariant:** `pdes` knows nothing of platforms, nor of what a tick stands for.
#![forbid(unsafe_code)]

mod agenda;
mod barrier;
mod codec;
mod error;
mod layout;
mod model;
pub mod models;
#[cfg(feature = "nats")]
pub mod nats;
mod simulation;
mod threads;
mod time;
mod unit;
mod windows;

pub use error::Error;
pub use layout::{Layout, ProcessId};
pub use model::{Context, Model, Portable};
pub use simulation::{Digest, Outcome, Simulation};
pub use time::{Delay, Time};
