//! Any grouping, on any number of threads, handles messages as one sorted list does.

use std::collections::BTreeSet;

use gridloom_pdes::{Context, Delay, Error, Layout, Model, ProcessId, Simulation, Time};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const END: u64 = 60;

/// The date of each message that a process handled, and who sent it with how many hops left.
type Log = Vec<(u64, (u32, u8))>;

/// Rumours that spread along links. Delays are tiny or zero, so that most dates are ties.
#[derive(Clone, Debug)]
struct Gossip {
    units: Vec<u32>,
    /// From, to and delay.
    links: Vec<(u32, u32, u64)>,
}

impl Gossip {
    /// The choice depends on the log so far, so that one wrong order changes all that follows.
    fn replies(&self, process: u32, log: &Log, hops: u8) -> Vec<(u32, u64)> {
        let mood = log.iter().fold(0, |mood, (_, (from, _))| (mood * 7 + *from as usize) % 101);
        let links: Vec<_> = self.links.iter().filter(|link| link.0 == process).collect();
        let chosen = links.iter().cycle().skip(mood).take(if hops == 0 { 0 } else { 1 + mood % 2 });
        chosen.map(|link| (link.1, link.2)).collect()
    }

    fn spread(&self, log: &Log, hops: u8, context: &mut Context<(u32, u8)>) {
        let me = context.process().index();
        for (to, delay) in self.replies(me, log, hops) {
            context.send(ProcessId::new(to), Delay::from_ticks(delay), (me, hops - 1));
        }
    }

    /// The documented order, with no units and no windows.
    fn reference(&self) -> Vec<Log> {
        let mut logs = vec![Log::new(); self.units.len()];
        let (mut waiting, mut sent) = (BTreeSet::new(), 0);
        let mut spread = |waiting: &mut BTreeSet<_>, now, me, log: &Log, hops| {
            for (to, delay) in self.replies(me, log, hops) {
                sent += 1;
                waiting.insert((now + delay, me, sent, to, hops - 1));
            }
        };
        (0..logs.len() as u32).for_each(|me| spread(&mut waiting, 0, me, &Log::new(), 8));
        while let Some((now @ ..END, from, _, to, hops)) = waiting.pop_first() {
            logs[to as usize].push((now, (from, hops)));
            spread(&mut waiting, now, to, &logs[to as usize], hops);
        }
        logs
    }
}

impl Model for Gossip {
    type State = Log;
    type Message = (u32, u8);

    fn layout(&self) -> Result<Layout, Error> {
        let mut layout = Layout::new(self.units.iter().copied(), Time::from_ticks(END))?;
        for &(from, to, delay) in &self.links {
            layout.connect(ProcessId::new(from), ProcessId::new(to), Delay::from_ticks(delay))?;
        }
        Ok(layout)
    }

    fn start(&self, context: &mut Context<(u32, u8)>) -> Log {
        self.spread(&Log::new(), 8, context);
        Log::new()
    }

    fn handle(&self, log: &mut Log, message: (u32, u8), context: &mut Context<(u32, u8)>) {
        log.push((context.now().ticks(), message));
        self.spread(log, message.1, context);
    }
}

fn gossip() -> impl Strategy<Value = Gossip> {
    let delay = prop_oneof![4 => 0..3u64, 1 => 3..30u64];
    (vec(0..5u32, 1..10), vec((0..90u32, 0..90u32, delay), 0..25)).prop_map(|(units, links)| {
        let count = units.len() as u32;
        let link = |(from, to, delay): (u32, u32, u64)| {
            let (from, to) = (from % count, to % count);
            (from, to, delay.max(u64::from(units[from as usize] != units[to as usize])))
        };
        Gossip { links: links.into_iter().map(link).collect(), units }
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(12),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_grouping_and_thread_count_matches_the_reference(model in gossip(), threads in 1..5usize) {
        let expected = model.reference();
        let grouped = Simulation::new(&model).threads(threads).run().unwrap();
        prop_assert_eq!(grouped.states(), &expected);
        prop_assert_eq!(grouped.events() as usize, expected.iter().map(Vec::len).sum::<usize>());
        let whole = Gossip { units: vec![0; model.units.len()], ..model };
        prop_assert_eq!(Simulation::new(&whole).run().unwrap().digest(), grouped.digest());
    }
}

#[test]
fn windows_skip_over_time_in_which_nothing_happens() {
    // The lookahead is 1, from a link that is never chosen: with an empty log a process takes its
    // first link. So there is the start, and the arrivals at 50, whose replies come too late.
    let links = vec![(0, 1, 50), (1, 0, 50), (0, 1, 50), (0, 1, 50), (0, 1, 1)];
    let outcome = Simulation::new(&Gossip { units: vec![0, 1], links }).run().unwrap();
    assert_eq!(outcome.events(), 2);
    assert!(outcome.windows() <= 3, "{} windows", outcome.windows());
}
