//! The objects behind a rank's handles.

use super::prelude::*;

/// Lower handles are predefined.
pub(super) const FIRST_HANDLE: i32 = 1 << 10;

/// A handle and its object.
type Entry<T> = (i32, Rc<T>);

/// Objects of one kind. Handles are not reused soon, so a stale one is noticed.
pub(super) struct Table<T> {
    predefined: RefCell<Vec<Option<Rc<T>>>>,
    /// A handle's low bits are its place. The length is a power of two.
    places: RefCell<Vec<Option<Entry<T>>>>,
    count: Cell<usize>,
    next: Cell<i32>,
    class: i32,
    noun: &'static str,
}

impl<T> Table<T> {
    pub(super) fn new(class: i32, noun: &'static str) -> Self {
        let (predefined, places, count) = Default::default();
        Self { predefined, places, count, next: Cell::new(FIRST_HANDLE), class, noun }
    }

    fn place(&self, handle: i32) -> usize {
        handle as usize & self.places.borrow().len().wrapping_sub(1)
    }

    /// Handles that differ in their low bits still do in one more.
    fn double(&self) {
        let length = (2 * self.places.borrow().len()).max(4);
        for entry in self.places.replace(vec![None; length]).into_iter().flatten() {
            let place = self.place(entry.0);
            self.places.borrow_mut()[place] = Some(entry);
        }
    }

    pub(super) fn predefine(&self, handle: i32, object: impl Into<Rc<T>>) {
        let mut predefined = self.predefined.borrow_mut();
        let length = predefined.len().max(handle as usize + 1);
        predefined.resize(length, None);
        predefined[handle as usize] = Some(object.into());
    }

    pub(super) fn add(&self, object: impl Into<Rc<T>>) -> i32 {
        if 2 * self.count.replace(self.count.get() + 1) >= self.places.borrow().len() {
            self.double();
        }
        loop {
            let handle = self.next.replace(self.next.get().checked_add(1).unwrap_or(FIRST_HANDLE));
            let place = self.place(handle);
            if let vacant @ None = &mut self.places.borrow_mut()[place] {
                *vacant = Some((handle, object.into()));
                return handle;
            }
        }
    }

    pub(super) fn find(&self, handle: i32) -> Option<Rc<T>> {
        if handle < FIRST_HANDLE {
            return self.predefined.borrow().get(handle as usize)?.clone();
        }
        let places = self.places.borrow();
        let (found, object) = places.get(self.place(handle))?.as_ref()?;
        (*found == handle).then(|| object.clone())
    }

    pub(super) fn any(&self, test: impl Fn(&T) -> bool) -> bool {
        self.places.borrow().iter().flatten().any(|(_, object)| test(object))
    }

    pub(super) fn get(&self, handle: i32) -> Outcome<Rc<T>> {
        let state = if handle == 0 { "null" } else { "freed, or was never made" };
        self.find(handle)
            .ok_or_else(|| Fail::Error(self.class, format!("the {} is {state}", self.noun)))
    }

    pub(super) fn remove(&self, handle: i32) {
        let (place, mut places) = (self.place(handle), self.places.borrow_mut());
        let removed = places.get_mut(place).and_then(|entry| entry.take_if(|it| it.0 == handle));
        self.count.update(|count| count - usize::from(removed.is_some()));
    }

    /// Removes the object, and makes the program's handle null.
    pub(super) fn free(&self, place: Out<i32>) -> Outcome<Rc<T>> {
        let handle = place.get()?;
        let object = self.get(handle)?;
        ensure!(handle >= FIRST_HANDLE, self.class, "a predefined {} cannot be freed", self.noun);
        self.remove(handle);
        place.set(0)?;
        Ok(object)
    }
}
