//! Write a distributed program once, then simulate it, model check it and deploy it.
//!
//! A program is a function of an [`Endpoint`]. It wraps that in a [`Node`], which has typed messages,
//! handlers, remote calls and timers. [`Simulated`] gives endpoints on a simulated platform, and
//! [`Sockets`] gives one on real TCP.
//!
//! ```
//! use gridloom_gras::{Endpoint, Message, Node, Result, Simulated, Sockets};
//! use gridloom_msg::{Platform, Simulation};
//! use serde::{Deserialize, Serialize};
//!
//! #[derive(Serialize, Deserialize)]
//! struct Square(u64);
//!
//! impl Message for Square {
//!     const NAME: &str = "square";
//!     type Reply = u64;
//! }
//!
//! fn server(endpoint: Endpoint) -> Result {
//!     let mut node = Node::new(endpoint);
//!     node.on(|_, node, Square(side), caller| {
//!         node.stop();
//!         node.reply(caller, &(side * side))
//!     });
//!     node.serve(&mut ())
//! }
//!
//! fn client(endpoint: Endpoint) -> Result {
//!     assert_eq!(Node::<()>::new(endpoint).call("server", &Square(7), 30.0)?, 49);
//!     Ok(())
//! }
//!
//! let xml = r#"<platform version="4.1">
//!     <cluster id="c" prefix="n" suffix="" radical="0-1" speed="1Gf" bw="1GBps" lat="1ms"/>
//! </platform>"#;
//! let (mut sim, network) = (Simulation::new(Platform::from_xml(xml)?)?, Simulated::new());
//! network.spawn(&mut sim, "server", "n0", server)?;
//! network.spawn(&mut sim, "client", "n1", client)?;
//! sim.run()?;
//!
//! let listening = Sockets::new("server", "squares", 1).listen(0).open()?;
//! let address = listening.address().ok_or("it listens")?;
//! let serving = std::thread::spawn(|| server(listening));
//! client(Sockets::new("client", "squares", 1).peer("server", address).open()?)?;
//! serving.join().expect("the server did not panic")?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! **Guarantee:** a message arrives whole and at most once, and those of one sender arrive in order
//! while its connection lasts. One may be lost when a node or a link fails; only a reply proves
//! that it arrived.
#![forbid(unsafe_code)]

mod endpoint;
mod error;
mod frame;
mod node;
mod simulated;
mod sockets;

pub use endpoint::Endpoint;
pub use error::Error;
pub use node::{Caller, Message, Node, Timer};
pub use simulated::Simulated;
pub use sockets::Sockets;

/// What programs, handlers and timers return.
pub type Result<T = (), E = Error> = std::result::Result<T, E>;
