//! Playing profiles as a series of dated events.

use gridloom_platform::profile::Series;
use gridloom_platform::{Profile, Varying};
use rand_mt::Mt;

use crate::Date;
use crate::agenda::Agenda;

/// The default seed of the Mersenne Twister, which SimGrid keeps.
const BASE_SEED: u32 = 5489;

struct Track {
    varying: Varying,
    profile: Profile,
    /// The current pass of a stochastic profile.
    drawn: Vec<(f64, f64)>,
    pass: u64,
    next: usize,
    is_at_zero: bool,
}

impl Track {
    fn points(&self) -> &[(f64, f64)] {
        self.profile.steps().map_or(&self.drawn, |steps| steps.points())
    }

    fn period(&self) -> Option<f64> {
        self.profile.steps()?.period()
    }

    fn next_date(&self) -> f64 {
        let offset = self.period().map_or(0.0, |period| self.pass as f64 * period);
        self.points().get(self.next).map_or(f64::INFINITY, |point| offset + point.0)
    }

    /// Moves past the next point, and returns its value.
    fn step(&mut self, generator: &mut Mt) -> f64 {
        let (date, value) = self.points()[self.next];
        (self.next, self.is_at_zero) = (self.next + 1, value == 0.0);
        if self.next == self.points().len() {
            match self.profile.series() {
                Series::Listed(steps) if steps.period().is_some() => {
                    (self.pass, self.next) = (self.pass + 1, 0)
                }
                Series::Listed(_) => {}
                Series::Drawn(draws) => draws
                    .loop_after
                    .into_iter()
                    .for_each(|pause| self.draw(date + pause, generator)),
            }
        }
        value
    }

    /// Draws a whole pass at once, in SimGrid's order.
    fn draw(&mut self, mut date: f64, generator: &mut Mt) {
        let Series::Drawn(draws) = self.profile.series() else { return };
        let mut uniform = || loop {
            let word = generator.next_u32();
            if word != u32::MAX {
                break f64::from(word) / f64::from(u32::MAX);
            }
        };
        self.drawn.clear();
        self.next = 0;
        for (delay, value) in &draws.events {
            date += delay.draw(&mut uniform);
            self.drawn.push((date, value.draw(&mut uniform)));
        }
    }

    fn will_rise(&self) -> bool {
        let is_listed = self.profile.steps().is_some();
        let ahead =
            if self.period().is_some() { self.points() } else { &self.points()[self.next..] };
        ahead.iter().any(|point| point.1 > 0.0 || !is_listed)
    }
}

pub(crate) struct Player {
    tracks: Vec<Track>,
    agenda: Agenda,
    generator: Box<Mt>,
}

impl Player {
    pub(crate) fn new(seed: u64) -> Self {
        let generator = Box::new(Mt::new(BASE_SEED.wrapping_add((seed ^ seed >> 32) as u32)));
        Self { tracks: Vec::new(), agenda: Agenda::default(), generator }
    }

    /// Adds a profile whose events are all to come.
    pub(crate) fn add(&mut self, varying: Varying, profile: &Profile) {
        let mut track = Track {
            varying,
            profile: profile.clone(),
            drawn: Vec::new(),
            pass: 0,
            next: 0,
            is_at_zero: false,
        };
        track.draw(0.0, &mut self.generator);
        self.agenda.set(self.tracks.len() as u32, Date::from_seconds(track.next_date()));
        self.tracks.push(track);
    }

    /// Adds a listed profile in the middle of a run, and returns the value that it has reached.
    pub(crate) fn add_late(
        &mut self,
        varying: Varying,
        profile: &Profile,
        now: Date,
    ) -> Option<f64> {
        self.add(varying, profile);
        let id = self.tracks.len() - 1;
        let (track, mut value) = (&mut self.tracks[id], None);
        track.pass =
            track.period().map_or(0, |period| ((now.seconds() / period) as u64).saturating_sub(2));
        // At most three passes, even where dates are so large that adding a period changes nothing.
        for _ in 0..3 * track.points().len() {
            if track.next_date() <= now.seconds() {
                value = Some(track.step(&mut self.generator));
            }
        }
        self.agenda.set(id as u32, Date::from_seconds(track.next_date()));
        value
    }

    #[inline]
    pub(crate) fn next_date(&self) -> Date {
        self.agenda.next_date()
    }

    #[inline]
    pub(crate) fn pop_due(&mut self, horizon: Date) -> Option<(Varying, f64)> {
        let id = self.agenda.due(horizon)?;
        let track = &mut self.tracks[id as usize];
        let value = track.step(&mut self.generator);
        self.agenda.set(id, Date::from_seconds(track.next_date()));
        Some((track.varying, value))
    }

    /// What is at 0, or has yet to start, and will be given a positive value.
    pub(crate) fn outages(&self) -> impl Iterator<Item = Varying> {
        let is_out = |track: &&Track| track.is_at_zero || (track.pass, track.next) == (0, 0);
        self.tracks
            .iter()
            .filter(is_out)
            .filter(|track| track.will_rise())
            .map(|track| track.varying)
    }
}
