//! The arguments of MPI calls: their C types, and access to what they point at.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::ptr;

use crate::constants::ERR_ARG;
use crate::error::{Outcome, ensure};

/// A type that `mpi.h` can spell.
pub(crate) trait CType {
    fn spelling() -> String;
}

#[derive(Clone, Copy)]
pub(crate) struct Void;

/// A pointer of the program's.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Pointer<T, const WRITES: bool>(usize, PhantomData<T>);

pub(crate) type In<T> = Pointer<T, false>;
pub(crate) type Out<T> = Pointer<T, true>;

/// A pointer to a function of the program's, of the C type `T`.
pub(crate) type Function<T> = Out<T>;

macro_rules! spell {
    ($($rust:ty = $c:literal),*) => {$(
        impl CType for $rust {
            fn spelling() -> String {
                $c.into()
            }
        }
    )*};
}
spell!(
    i32 = "int",
    isize = "MPI_Aint",
    i64 = "MPI_Count",
    f64 = "double",
    u8 = "char",
    Void = "void"
);

impl<T: CType, const WRITES: bool> CType for Pointer<T, WRITES> {
    fn spelling() -> String {
        format!("{}{} *", if WRITES { "" } else { "const " }, T::spelling())
    }
}

impl<T: Copy, const WRITES: bool> Pointer<T, WRITES> {
    /// `MPI_IN_PLACE`.
    pub(crate) fn is_in_place(self) -> bool {
        self.0 == usize::MAX
    }

    pub(crate) fn is_null(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn address(self) -> usize {
        self.0
    }

    /// For a buffer of our own that stands in for the program's, while it lives.
    pub(crate) fn to(address: usize) -> Self {
        Self(address, PhantomData)
    }

    pub(crate) fn cast<U, const NOW_WRITES: bool>(self) -> Pointer<U, NOW_WRITES> {
        Pointer(self.0, PhantomData)
    }

    pub(crate) fn shifted(self, bytes: isize) -> Self {
        Self::to(self.0.wrapping_add_signed(bytes))
    }

    /// The element of an array; null stays null.
    pub(crate) fn at(self, index: usize) -> Self {
        if self.is_null() { self } else { self.shifted((index * size_of::<T>()) as isize) }
    }

    fn checked(self) -> Outcome<*mut T> {
        ensure!(!self.is_null(), ERR_ARG, "an argument is a null pointer");
        Ok(ptr::with_exposed_provenance_mut(self.0))
    }

    pub(crate) fn get(self) -> Outcome<T> {
        let place = self.checked()?;
        // SAFETY: the program gave a valid pointer, and `T` is plain data.
        Ok(unsafe { place.read_unaligned() })
    }

    pub(crate) fn list(self, count: usize) -> Outcome<Vec<T>> {
        (0..count).map(|index| self.at(index).get()).collect()
    }

    pub(crate) fn append_to(self, bytes: usize, packed: &mut Vec<u8>) {
        if bytes == 0 {
            return;
        }
        // SAFETY: the program gave a buffer that long, and does not run while the slice lives.
        packed.extend_from_slice(unsafe {
            std::slice::from_raw_parts(ptr::with_exposed_provenance(self.0), bytes)
        });
    }
}

impl<T: Copy> Out<T> {
    pub(crate) fn set(self, value: T) -> Outcome {
        let place = self.checked()?;
        // SAFETY: the program gave a valid pointer.
        unsafe { place.write_unaligned(value) };
        Ok(())
    }

    pub(crate) fn fill(self, values: impl IntoIterator<Item = T>) -> Outcome {
        values.into_iter().enumerate().try_for_each(|(index, value)| self.at(index).set(value))
    }

    pub(crate) fn copy_from(self, source: In<Void>, bytes: usize) {
        let source = ptr::with_exposed_provenance::<u8>(source.0);
        // SAFETY: both are buffers that long, which the program has not got back yet.
        unsafe { ptr::copy(source, ptr::with_exposed_provenance_mut(self.0), bytes) };
    }

    pub(crate) fn write(self, bytes: &[u8]) {
        // SAFETY: the program gave a buffer that long, and `bytes` are ours.
        unsafe {
            ptr::copy_nonoverlapping(
                bytes.as_ptr(),
                ptr::with_exposed_provenance_mut(self.0),
                bytes.len(),
            )
        };
    }
}

impl In<u8> {
    pub(crate) fn text(self) -> Outcome<Vec<u8>> {
        let start = self.checked()?;
        // SAFETY: the program gave a C string.
        Ok(unsafe { CStr::from_ptr(start.cast()) }.to_bytes().to_vec())
    }
}

impl Out<u8> {
    /// Writes as much as fits in `room` with the final zero, and gives that length.
    pub(crate) fn set_text(self, text: &[u8], room: i32) -> Outcome<i32> {
        let text = &text[..text.len().min(room.max(1) as usize - 1)];
        self.fill(text.iter().copied().chain([0]))?;
        Ok(text.len() as i32)
    }
}
