//! What can go wrong for a node.

use gridloom_text::quoted;

/// Why something that a node did failed. It can match on this and go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No reply came in time. The call may or may not have been handled.
    #[error("the call to {} timed out", quoted(.0))]
    Timeout(String),
    /// This node has no way to reach one of that name.
    #[error("there is no node named {}\n  help: spawn it in the simulation, or give its address as a peer", quoted(.0))]
    UnknownPeer(String),
    /// The peer could not handle the call.
    #[error("{} refused the call: {}", quoted(peer), cause.escape_debug())]
    #[non_exhaustive]
    Refused {
        /// Its name.
        peer: String,
        /// What it said, or what was wrong with its reply.
        cause: String,
    },
    /// What answers at the peer's address is another node, program or version.
    #[error("cannot talk to {}: {cause}", quoted(peer))]
    #[non_exhaustive]
    Incompatible {
        /// Its name.
        peer: String,
        /// How it differs.
        cause: String,
    },
    /// Too much waits to be sent to this peer.
    #[error("too many messages wait to be sent to {}\n  help: send less, or wait for replies", quoted(.0))]
    Backlog(String),
    /// A message, a name or a duration cannot be used; the text says why.
    #[error("{0}")]
    Invalid(String),
    /// A socket could not be opened.
    #[error("cannot listen on {0}: {1}")]
    Listen(std::net::SocketAddr, std::io::Error),
    /// The simulation refused something.
    #[error(transparent)]
    Simulation(#[from] gridloom_msg::Error),
    /// An error of the program's own.
    #[error(transparent)]
    Other(#[from] Box<dyn std::error::Error + Send + Sync>),
}
