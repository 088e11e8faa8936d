use std::ops::{Index, IndexMut};

/// A vector whose freed places are reused, most recently freed first: those are still in cache.
///
/// A freed value stays in place until it is overwritten, so indexing never branches on it.
#[derive(Clone, Debug)]
pub struct Slab<T> {
    items: Vec<T>,
    free: Vec<u32>,
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { items: Vec::new(), free: Vec::new() }
    }
}

impl<T> Slab<T> {
    /// Stores `item` and returns its index.
    #[inline]
    pub fn insert(&mut self, item: T) -> u32 {
        if let Some(index) = self.free.pop() {
            self.items[index as usize] = item;
            return index;
        }
        assert!(self.items.len() < super::NIL as usize, "more than 2^32 live objects");
        self.items.push(item);
        self.items.len() as u32 - 1
    }

    /// The index that the next `insert` returns.
    #[inline]
    pub fn next_index(&self) -> u32 {
        self.free.last().copied().unwrap_or(self.items.len() as u32)
    }

    /// Lets a later `insert` reuse `index`.
    #[inline]
    pub fn release(&mut self, index: u32) {
        self.free.push(index);
    }

    /// The value at `index`, which may have been released.
    #[inline]
    pub fn get(&self, index: u32) -> Option<&T> {
        self.items.get(index as usize)
    }

    /// How many places are in use.
    pub fn live(&self) -> usize {
        self.items.len() - self.free.len()
    }

    /// Every index ever given out, released or not.
    pub fn indices(&self) -> std::ops::Range<u32> {
        0..self.items.len() as u32
    }
}

impl<T> Index<u32> for Slab<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: u32) -> &T {
        &self.items[index as usize]
    }
}

impl<T> IndexMut<u32> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, index: u32) -> &mut T {
        &mut self.items[index as usize]
    }
}
