//! Carries parcels across the modelled network, in order within each lane. It does no I/O.

use std::collections::{BTreeMap, HashMap, VecDeque};

use gridloom_surf::{ActionId, Engine, Outcome};

use crate::paths::{Ends, Paths};

const SEGMENT_BYTES: f64 = 1460.0;
/// A grain is what a path carries in this many real seconds; arrivals are as smooth as that.
const GRAIN_SECONDS: f64 = 1e-3;
pub(crate) const LARGEST_GRAIN: usize = 256 << 10;
/// A lane stays busy even if its sender gets no CPU for this many real seconds.
const RESERVE_SECONDS: f64 = 0.1;
const LARGEST_RESERVE: f64 = (8 << 20) as f64;
/// With neither flows nor packets, a lane idles for one latency after each transfer. Transfers that
/// last this many latencies make that negligible.
const LATENCIES_IN_A_TRANSFER: f64 = 64.0;
const LEAST_QUEUE: f64 = (64 << 10) as f64;
const LARGEST_QUEUE: f64 = (64 << 20) as f64;

/// One sender's traffic towards one host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lane {
    pub(crate) sender: u64,
    pub(crate) ends: Ends,
}

pub(crate) struct Delivery<P> {
    pub(crate) lane: Lane,
    pub(crate) parcel: P,
    /// False if a link or either host was off, or there is no route.
    pub(crate) has_arrived: bool,
}

struct Traffic<P> {
    /// Parcels and their sizes. The first `moving` bytes are in the transfers.
    queue: VecDeque<(P, usize)>,
    queued: usize,
    moving: usize,
    /// With their sizes. Only the packet model takes several at once, which it sends as one stream.
    transfers: VecDeque<(ActionId, usize)>,
    /// The sum of those sizes.
    in_transfers: usize,
    /// How many of its parcels are in the agenda, and the date of the last.
    landing: usize,
    last_arrival: f64,
}

pub(crate) struct Carrier<P> {
    paths: Paths,
    rate: f64,
    lanes: HashMap<Lane, Traffic<P>>,
    transfers: BTreeMap<u64, Lane>,
    /// By the bits of a date, which sort as dates do, then in order of entry.
    agenda: BTreeMap<(u64, u64), Delivery<P>>,
    /// Numbers both transfers, from 1, and entries of the agenda.
    count: u64,
}

impl<P> Carrier<P> {
    pub(crate) fn new(paths: Paths, rate: f64) -> Self {
        let (lanes, transfers, agenda) = Default::default();
        Self { paths, rate, lanes, transfers, agenda, count: 0 }
    }

    /// The size to cut a stream into.
    pub(crate) fn grain(&mut self, engine: &Engine, ends: Ends) -> usize {
        let bytes = self.paths.bandwidth(engine, ends) * self.rate * GRAIN_SECONDS;
        bytes.clamp(SEGMENT_BYTES, LARGEST_GRAIN as f64) as usize
    }

    /// Whether a lane has as much waiting as it should.
    pub(crate) fn is_full(&mut self, engine: &Engine, lane: Lane) -> bool {
        let bandwidth = self.paths.bandwidth(engine, lane.ends);
        let mut room = (bandwidth * self.rate * RESERVE_SECONDS).min(LARGEST_RESERVE);
        if !self.paths.has_flows() && !self.paths.has_packets {
            let in_flight = bandwidth * self.paths.latency(engine, lane.ends);
            room = room.max(in_flight * LATENCIES_IN_A_TRANSFER);
        }
        self.lanes.get(&lane).is_some_and(|traffic| {
            let unsent = traffic.transfers.back().map_or(0.0, |last| engine.unsent(last.0));
            (traffic.queued - traffic.moving) as f64 + unsent
                >= room.clamp(LEAST_QUEUE, LARGEST_QUEUE)
        })
    }

    /// Queues a parcel, which leaves at the next [`dispatch`](Self::dispatch) or after those ahead.
    pub(crate) fn load(&mut self, lane: Lane, parcel: P, bytes: usize) {
        let traffic = self.lanes.entry(lane).or_insert_with(|| Traffic {
            queue: VecDeque::new(),
            queued: 0,
            moving: 0,
            transfers: VecDeque::new(),
            in_transfers: 0,
            landing: 0,
            last_arrival: 0.0,
        });
        traffic.queue.push_back((parcel, bytes.max(1)));
        traffic.queued += bytes.max(1);
    }

    pub(crate) fn dispatch(&mut self, engine: &mut Engine, lane: Lane) {
        let (from, to) = lane.ends;
        let is_batched = from == to || !self.paths.has_flows();
        let grain = self.grain(engine, lane.ends);
        let Some(traffic) = self.lanes.get_mut(&lane) else { return };
        let ahead = traffic.transfers.back().map(|last| last.0);
        if (ahead.is_some() && !self.paths.has_packets) || traffic.moving == traffic.queued {
            return;
        }
        let size = match is_batched {
            true => traffic.queued - traffic.moving,
            false => {
                let sums = traffic.queue.iter().scan(0, |sum, (_, bytes)| {
                    *sum += bytes;
                    Some(*sum)
                });
                sums.take_while(|&sum| sum <= grain).last().unwrap_or(traffic.queue[0].1)
            }
        };
        traffic.moving += size;
        if from == to {
            return self.release(engine, lane, 0, true);
        }
        self.count += 1;
        let started = match ahead {
            Some(ahead) => engine.transfer_behind(ahead, lane.ends, size as f64, self.count),
            None => engine.transfer(from, to, size as f64, None, self.count),
        };
        match started {
            Ok(action) => {
                traffic.transfers.push_back((action, size));
                traffic.in_transfers += size;
                self.transfers.insert(self.count, lane);
            }
            Err(_) => {
                traffic.moving = traffic.queued;
                self.release(engine, lane, 0, false);
            }
        }
    }

    /// Puts the moving parcels in the agenda, but for the last `left` bytes.
    fn release(&mut self, engine: &Engine, lane: Lane, left: usize, has_arrived: bool) {
        let Some(traffic) = self.lanes.get_mut(&lane) else { return };
        let mut date = engine.now().seconds();
        if has_arrived {
            let first = traffic.transfers.front();
            let delay = first.map(|&(_, bytes)| self.paths.delay(engine, lane.ends, bytes));
            // A latency that has just dropped must not reorder the lane.
            date = traffic.last_arrival.max(date + delay.unwrap_or(0.0));
            traffic.last_arrival = date;
        }
        while let Some((parcel, bytes)) =
            traffic.queue.pop_front_if(|(_, bytes)| *bytes + left <= traffic.moving)
        {
            traffic.moving -= bytes;
            traffic.queued -= bytes;
            traffic.landing += 1;
            self.count += 1;
            self.agenda
                .insert((date.to_bits(), self.count), Delivery { lane, parcel, has_arrived });
        }
    }

    /// An action has ended. If it was a transfer, returns its lane, which has room again.
    pub(crate) fn ended(
        &mut self,
        engine: &mut Engine,
        tag: u64,
        outcome: Outcome,
    ) -> Option<Lane> {
        let lane = self.transfers.remove(&tag)?;
        let traffic = self.lanes.get_mut(&lane)?;
        traffic.in_transfers -= traffic.transfers.front()?.1;
        let behind = traffic.in_transfers;
        self.release(engine, lane, behind, outcome == Outcome::Finished);
        self.lanes.get_mut(&lane)?.transfers.pop_front();
        self.dispatch(engine, lane);
        self.forget_if_idle(lane);
        Some(lane)
    }

    /// Lets parcels arrive as their packets do. Returns the lanes under way, which may have room again.
    pub(crate) fn follow_packets(&mut self, engine: &Engine) -> Vec<Lane> {
        if !self.paths.has_packets {
            return Vec::new();
        }
        let mut busy: Vec<_> = self.lanes.keys().copied().collect();
        busy.retain(|lane| !self.lanes[lane].transfers.is_empty());
        busy.sort_unstable_by_key(|lane| (lane.sender, lane.ends));
        for &lane in &busy {
            let Traffic { transfers, in_transfers, .. } = &self.lanes[&lane];
            let (first, size) = transfers[0];
            let left = in_transfers - size + engine.remaining(first).ceil() as usize;
            self.release(engine, lane, left, true);
        }
        busy
    }

    pub(crate) fn is_moving(&self) -> bool {
        !self.transfers.is_empty()
    }

    pub(crate) fn next_date(&self) -> f64 {
        self.agenda.first_key_value().map_or(f64::INFINITY, |(&(date, _), _)| f64::from_bits(date))
    }

    pub(crate) fn take_due(&mut self, engine: &Engine, now: f64) -> Option<Delivery<P>> {
        let first =
            self.agenda.first_entry().filter(|entry| f64::from_bits(entry.key().0) <= now)?;
        let mut delivery = first.remove();
        delivery.has_arrived &= self.paths.is_up(engine, delivery.lane.ends);
        self.lanes.get_mut(&delivery.lane)?.landing -= 1;
        self.forget_if_idle(delivery.lane);
        Some(delivery)
    }

    fn forget_if_idle(&mut self, lane: Lane) {
        let traffic = &self.lanes[&lane];
        if traffic.landing == 0 && traffic.queue.is_empty() && traffic.transfers.is_empty() {
            self.lanes.remove(&lane);
        }
    }
}

#[cfg(test)]
mod tests {
    use gridloom_platform::{HostId, Platform};
    use gridloom_surf::{Config, Date, Event};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Sends each list of sizes on a lane of its own, all at date 0, over 1 MB/s and 10 ms. Returns
    /// each lane's parcels, by number, with their dates of arrival.
    fn arrivals(lanes: &[Vec<usize>]) -> Vec<Vec<(usize, f64)>> {
        let platform = Platform::from_xml(
            r#"<platform version="4.1"><zone id="z" routing="Full">
                 <host id="a" speed="1Gf"/><host id="b" speed="1Gf"/>
                 <link id="l" bandwidth="1MBps" latency="10ms"/>
                 <route src="a" dst="b"><link_ctn id="l"/></route>
               </zone></platform>"#,
        )
        .unwrap();
        let (paths, mut engine) = Paths::new(&platform, &Config::new()).unwrap();
        let mut carrier = Carrier::new(paths, 1.0);
        for (sender, sizes) in (0..).zip(lanes) {
            let lane = Lane { sender, ends: (HostId::from_index(0), HostId::from_index(1)) };
            sizes.iter().enumerate().for_each(|(number, &size)| carrier.load(lane, number, size));
            carrier.dispatch(&mut engine, lane);
        }
        let mut arrivals = vec![Vec::new(); lanes.len()];
        while !carrier.lanes.is_empty() {
            let date = carrier.next_date();
            if engine.advance_until(Date::from_seconds(date)) {
                while let Some(Event::Ended { tag, outcome, .. }) = engine.next_event() {
                    carrier.ended(&mut engine, tag, outcome);
                }
            } else if let Some(delivery) = carrier.take_due(&engine, date) {
                assert!(delivery.has_arrived);
                arrivals[delivery.lane.sender as usize].push((delivery.parcel, date));
            }
        }
        arrivals
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        /// LV08: 13.01 latencies once, and all the bytes at 0.97·B/1.05.
        #[test]
        fn however_streams_are_cut_they_keep_their_order_and_take_the_models_time(
            lanes in prop::collection::vec(prop::collection::vec(1..5000usize, 1..30), 1..4)
        ) {
            let arrivals = arrivals(&lanes);
            for (sizes, arrivals) in lanes.iter().zip(&arrivals) {
                prop_assert!(arrivals.iter().map(|arrival| arrival.0).eq(0..sizes.len()));
            }
            let last = arrivals.iter().flatten().map(|arrival| arrival.1).fold(0.0, f64::max);
            let bytes = lanes.iter().flatten().sum::<usize>() as f64;
            let expected = 13.01 * 0.01 + bytes * 1.05 / 0.97e6;
            prop_assert!((last - expected).abs() < 1e-6, "{last} should be {expected}");
        }
    }
}
