//! The random streams of a run.

pub(crate) use gridloom_scenario::Stream;

/// What a stream is for. Each use has its own, so that changing a policy changes no host.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Speed = 1,
    Availability,
    Server,
    Network,
    BackOff,
}

pub(crate) fn stream(seed: u64, purpose: Purpose, index: usize) -> Stream {
    gridloom_scenario::stream(seed, purpose as u8, index)
}
