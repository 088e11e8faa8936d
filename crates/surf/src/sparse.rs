//! State for the few resources that a run uses, out of possibly millions.

/// Gives a record to an index at its first use. Unused indices cost no resident memory, since the
/// system hands out zeroed pages lazily.
#[derive(Debug)]
pub(crate) struct Sparse<T> {
    /// One more than the position in `records`, or 0.
    slots: Vec<u32>,
    records: Vec<T>,
}

impl<T> Sparse<T> {
    pub(crate) fn new(len: usize) -> Self {
        Self { slots: vec![0; len], records: Vec::new() }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<&T> {
        self.records.get((self.slots[index] as usize).wrapping_sub(1))
    }

    #[inline]
    pub(crate) fn get_or_insert_with(&mut self, index: usize, make: impl FnOnce() -> T) -> &mut T {
        if self.slots[index] == 0 {
            self.records.push(make());
            self.slots[index] = self.records.len() as u32;
        }
        &mut self.records[self.slots[index] as usize - 1]
    }
}
