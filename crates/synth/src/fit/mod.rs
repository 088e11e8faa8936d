//! Network models fitted to measurements.
//!
//! ```
//! use gridloom_synth::fit::{PingPong, Timings};
//!
//! // 50 µs and 100 MB/s up to 4 kB; 200 µs and 125 MB/s above.
//! let time = |size: f64| if size <= 4096.0 { 50e-6 + size / 100e6 } else { 200e-6 + size / 125e6 };
//! let timings = Timings::new((0..24).map(|power| (1 << power, time(2f64.powi(power)))))?;
//! let model = PingPong::fit(&timings, 2)?;
//! assert!(model.worst_error() < 1e-9);
//! assert!((model.time(1_000_000) - 8.2e-3).abs() < 1e-9);
//! # Ok::<(), gridloom_synth::Diagnostic>(())
//! ```

mod last_mile;
mod pairs;
mod ping_pong;
mod plot;
mod segments;
mod timings;
mod vivaldi;

pub use last_mile::{Accuracy, LastMile, Peer};
pub use pairs::{PairFormat, Pairs};
pub use ping_pong::PingPong;
pub use segments::Segment;
pub use timings::{TimingFormat, Timings, Trip};

/// Measurements already include the effects of acknowledgements and of TCP's window, so a
/// simulation must not add them again.
const AS_MEASURED: [(&str, &str); 2] =
    [("network/crosstraffic", "0"), ("network/TCP-gamma", "1e15")];
