//! A table in which many consecutive ids can share one entry.

#[derive(Debug)]
pub(crate) struct Table<T> {
    runs: Vec<Run>,
    entries: Vec<T>,
    len: u32,
}

#[derive(Clone, Copy, Debug)]
struct Run {
    first_id: u32,
    first_entry: u32,
    /// 1 if each id has its own entry, 0 if they share one.
    stride: u32,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { runs: Vec::new(), entries: Vec::new(), len: 0 }
    }
}

impl<T> Table<T> {
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    /// Gives `count` new ids the same entry, and returns the first.
    pub(crate) fn push(&mut self, entry: T, count: u32) -> u32 {
        let (first_id, stride) = (self.len, u32::from(count == 1));
        if count == 0 {
            return first_id;
        }
        if stride == 0 || self.runs.last().is_none_or(|run| run.stride == 0) {
            self.runs.push(Run { first_id, first_entry: self.entries.len() as u32, stride });
        }
        self.entries.push(entry);
        self.len += count;
        first_id
    }

    #[inline(always)]
    fn entry_of(&self, id: u32) -> usize {
        assert!(id < self.len, "id {id} belongs to another platform");
        // Most platforms are one cluster, or all declared one by one: their ids are in the last run.
        let run = match self.runs.last() {
            Some(&last) if last.first_id <= id => last,
            _ => self.run_of(id),
        };
        (run.first_entry + (id - run.first_id) * run.stride) as usize
    }

    #[inline(always)]
    pub(crate) fn get(&self, id: u32) -> &T {
        &self.entries[self.entry_of(id)]
    }

    #[inline(never)]
    fn run_of(&self, id: u32) -> Run {
        self.runs[self.runs.partition_point(|run| run.first_id <= id) - 1]
    }

    pub(crate) fn get_mut(&mut self, id: u32) -> &mut T {
        let entry = self.entry_of(id);
        &mut self.entries[entry]
    }

    /// Each entry with the ids that it describes.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (std::ops::Range<u32>, &T)> {
        let ends = self.runs.iter().skip(1).map(|run| run.first_id).chain([self.len]);
        let ranges = self.runs.iter().zip(ends).flat_map(|(run, end)| {
            let step = if run.stride == 1 { 1 } else { end - run.first_id };
            (run.first_id..end).step_by(step as usize).map(move |id| id..id + step)
        });
        ranges.zip(&self.entries)
    }
}
