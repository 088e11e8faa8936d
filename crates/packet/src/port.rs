//! A queue and the line behind it.
//!
//! The queue is first in, first out, so a packet's fate and its date of departure are known as it
//! arrives. A hop then costs one event, and the queue needs no memory.

use serde::{Deserialize, Serialize};

use crate::random::Random;
use crate::settings::{FULL_PACKET, Queue};
use crate::time::{SECOND, Tick};

/// How much of RED's average each arrival replaces (Floyd and Jacobson, 1993).
const RED_WEIGHT: f64 = 0.002;

/// Why a packet did not arrive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mishap {
    Overflow,
    Loss,
    Outage,
    NoRoute,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    ticks_a_byte: f64,
    /// The queue's size in bytes.
    room: f64,
    queue: Queue,
    pub(crate) latency: Tick,
}

impl Line {
    /// An infinite bandwidth has no queue, and one of 0 lets nothing through.
    pub(crate) fn new(bandwidth: f64, latency: Tick, queue: Queue) -> Self {
        Self {
            ticks_a_byte: SECOND as f64 / bandwidth,
            room: queue.size(bandwidth),
            queue,
            latency,
        }
    }

    pub(crate) fn bandwidth(&self) -> f64 {
        SECOND as f64 / self.ticks_a_byte
    }

    #[inline]
    pub(crate) fn time_for(&self, bytes: u32) -> Tick {
        (f64::from(bytes) * self.ticks_a_byte + 0.5) as Tick
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Port {
    busy_until: Tick,
    /// RED's average backlog, and its count of packets since the last drop.
    average: f64,
    spared: u32,
}

impl Port {
    /// When the packet's last bit leaves.
    #[inline]
    pub(crate) fn transmit(
        &mut self,
        line: &Line,
        now: Tick,
        bytes: u32,
        random: &mut Random,
    ) -> Result<Tick, Mishap> {
        if line.ticks_a_byte == f64::INFINITY {
            return Err(Mishap::Outage);
        }
        let wait = self.busy_until.saturating_sub(now);
        // An idle line takes a packet of any size.
        let overflows =
            wait > 0 && wait as f64 > (line.room - f64::from(bytes)) * line.ticks_a_byte;
        if (line.queue.is_red && self.drops_early(line, now, random)) || overflows {
            return Err(Mishap::Overflow);
        }
        self.busy_until = (now + wait).saturating_add(line.time_for(bytes));
        if line.queue.loss > 0.0 && random.unit() < line.queue.loss {
            Err(Mishap::Loss)
        } else {
            Ok(self.busy_until)
        }
    }

    /// RED in its "gentle" form: past the upper threshold, the chance rises to 1 at twice that.
    fn drops_early(&mut self, line: &Line, now: Tick, random: &mut Random) -> bool {
        let backlog = self.busy_until.saturating_sub(now) as f64 / line.ticks_a_byte;
        if now > self.busy_until {
            // As if packets had kept finding the queue empty while the line was idle.
            let idle = (now - self.busy_until) as f64 / (FULL_PACKET * line.ticks_a_byte);
            self.average *= libm::pow(1.0 - RED_WEIGHT, idle);
            self.busy_until = now;
        }
        self.average += RED_WEIGHT * (if backlog > 0.0 { backlog } else { 0.0 } - self.average);
        let Queue { red_min, red_max, red_probability, .. } = line.queue;
        let filled = self.average / line.room;
        if filled <= red_min {
            self.spared = 0;
            return false;
        }
        let chance = if filled < red_max {
            red_probability * (filled - red_min) / (red_max - red_min)
        } else {
            red_probability + (1.0 - red_probability) * (filled - red_max) / red_max
        };
        // The chance p / (1 − count·p) spaces the drops evenly.
        let drops = random.unit() * (1.0 - f64::from(self.spared) * chance) < chance;
        self.spared = if drops { 0 } else { self.spared + 1 };
        drops
    }
}

/// Holds one connection to a rate, with no limit on what waits: its window is the limit.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Shaper {
    busy_until: Tick,
}

impl Shaper {
    /// When the packet may go on.
    #[inline]
    pub(crate) fn pass(&mut self, now: Tick, bytes: u32, bandwidth: f64) -> Tick {
        if bandwidth == f64::INFINITY || bandwidth == 0.0 {
            return now;
        }
        self.busy_until = self
            .busy_until
            .max(now)
            .saturating_add((f64::from(bytes) * SECOND as f64 / bandwidth) as Tick);
        self.busy_until
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Purpose;
    use crate::settings::Settings;

    /// One byte a tick.
    fn line(settings: &[(&str, &str)]) -> Line {
        let mut queue = Queue::default();
        settings.iter().for_each(|(key, value)| queue.set(key, value).unwrap());
        Line::new(SECOND as f64, 0, queue)
    }

    #[test]
    fn a_burst_leaves_back_to_back_until_the_queue_is_full() {
        let (line, mut port, mut random) =
            (line(&[("size", "3000")]), Port::default(), Random::new(0, Purpose::Node, 0));
        let fates =
            [0, 0, 0, 0, 1000, 9000].map(|now| port.transmit(&line, now, 1000, &mut random));
        assert_eq!(
            fates,
            [Ok(1000), Ok(2000), Ok(3000), Err(Mishap::Overflow), Ok(4000), Ok(10_000)]
        );
    }

    #[test]
    fn red_holds_the_queue_where_its_drops_match_the_overload() {
        let settings =
            [("discipline", "red"), ("size", "1e6"), ("red_min", "0.1"), ("red_max", "0.5")];
        let (line, mut port, mut random) =
            (line(&settings), Port::default(), Random::new(0, Purpose::Node, 0));
        // 1 in 10 must go. Gaps are uniform up to 1/p, so 2p / (1 + p) = 0.1 and p = 1/19, which is
        // 10/19 of the way from 100 kB to 500 kB.
        let waits = (0..200_000).map(|packet| packet * 900).filter_map(|now| {
            port.transmit(&line, now, 1000, &mut random).ok().map(|leaves| (leaves - now) as f64)
        });
        let waits: Vec<_> = waits.skip(50_000).collect();
        let mean = waits.iter().sum::<f64>() / waits.len() as f64;
        assert!((mean / (1e5 + 4e5 * 10.0 / 19.0) - 1.0).abs() < 0.03, "{mean}");
    }
}
