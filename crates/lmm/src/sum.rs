//! Running sums that do not drift.

/// A sum that carries its own rounding error (Knuth's two-sum), so that adding a large term and
/// taking it out again leaves the small ones intact, however often it happens.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    pub(crate) fn of(term: f64) -> Self {
        Self { rounded: term, error: 0.0 }
    }

    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        let total = self.rounded + term;
        let taken = total - self.rounded;
        self.error += (self.rounded - (total - taken)) + (term - taken);
        self.rounded = total;
    }

    /// Replaces a term that was added earlier.
    #[inline]
    pub(crate) fn replace(&mut self, old: f64, new: f64) {
        self.add(-old);
        self.add(new);
    }

    #[inline]
    pub(crate) fn value(self) -> f64 {
        self.rounded + self.error
    }
}
