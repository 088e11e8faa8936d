//! Hiding the wait for memory. In a large run each event touches a chain of cold records, one
//! after the other. Walking the chains of the next few dozen events side by side overlaps the waits.

use gridloom_lmm::collections::prefetch;

use super::Engine;

/// With fewer actions than this, their records stay in the cache anyway.
const LARGE_RUN: usize = 4096;
/// The top of an agenda holds nearly all of its next so many events.
const STEPS_BETWEEN_LOOKS: u32 = 24;

impl Engine {
    /// Call it before each [`advance`](Self::advance). In a large run, it now and then fills `tags`
    /// with those of the actions that are about to end and returns true, so that you can bring your
    /// own records of them into the cache. It changes nothing but speed.
    #[inline]
    #[doc(hidden)]
    pub fn look_ahead(&mut self, tags: &mut Vec<u64>) -> bool {
        self.steps_since_look = self.steps_since_look.saturating_add(1);
        if self.steps_since_look < STEPS_BETWEEN_LOOKS || self.actions.live() < LARGE_RUN {
            return false;
        }
        self.steps_since_look = 0;
        self.collect_upcoming(tags);
        true
    }

    fn collect_upcoming(&mut self, tags: &mut Vec<u64>) {
        tags.clear();
        let mut note = |index: u32| {
            prefetch(&self.actions[index]);
            tags.push(index.into());
        };
        self.timers.soonest().for_each(&mut note);
        self.cpus.upcoming(|action| note(action.index));
        self.network.upcoming(&mut |action| note(action.index));
        tags.iter_mut().for_each(|entry| *entry = self.actions[*entry as u32].tag);
    }
}
