//! The rule that holds a host to its share of a real core. Times are real seconds.
//!
//! Each moment grants the host its share of that moment. What it has not used when the moment slides
//! out of the window is lost. What it uses beyond its grants stays owed, so that a coarse look at
//! the processes makes the speed uneven, but not wrong.

const WINDOW: f64 = 0.02;
/// The window of a host that wants to run, and is kept from it by other work on the machine.
const WINDOW_WHEN_STARVED: f64 = 2.0;
const TOLERATED_STARVATION: f64 = 0.25;

#[derive(Default)]
pub(super) struct Window {
    /// Granted and not yet used; negative when owed.
    balance: f64,
}

impl Window {
    pub(super) fn slide(&mut self, elapsed: f64, share: f64, used: f64, wants_to_run: bool) {
        let width = if wants_to_run { WINDOW_WHEN_STARVED } else { WINDOW };
        self.balance = (self.balance + share * elapsed - used).min(share * width);
    }

    pub(super) fn charge(&mut self, used: f64) {
        self.balance -= used;
    }

    pub(super) fn is_spent(&self) -> bool {
        self.balance <= 0.0
    }

    pub(super) fn is_behind(&self, share: f64) -> bool {
        self.balance > share * TOLERATED_STARVATION
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn a_hog_gets_its_share_to_within_one_look_however_irregular_the_looks(
            share in 0.01..0.95, looks in prop::collection::vec(1e-4..0.03, 1..500)
        ) {
            let (mut window, mut total) = (Window::default(), 0.0);
            for &elapsed in &looks {
                let used = if window.is_spent() { 0.0 } else { elapsed };
                total += used;
                window.slide(elapsed, share, used, true);
            }
            prop_assert!((total - share * looks.iter().sum::<f64>()).abs() <= 0.03);
        }
    }

    #[test]
    fn an_idle_host_saves_one_window_and_a_starved_one_falls_behind() {
        let (mut idle, mut starved) = (Window::default(), Window::default());
        idle.slide(1.0, 0.5, 0.0, false);
        starved.slide(1.0, 0.5, 0.0, true);
        assert_eq!((idle.balance, idle.is_behind(0.5)), (0.01, false));
        assert_eq!((starved.balance, starved.is_behind(0.5)), (0.5, true));
    }
}
