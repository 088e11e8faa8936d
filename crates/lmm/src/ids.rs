//! Typed names for the objects of a [`System`](crate::System).

/// Names a constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConstraintId(pub(crate) u32);

/// Names a variable until it is removed; a later variable may then get the same id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub(crate) u32);

/// Names the variables that one constraint holds back. The id of a group that has lost all its
/// members may be reused, but not before the end of the [`solve`](crate::System::solve) that
/// reports their departure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub(crate) u32);

macro_rules! dense_index {
    ($($id:ident),*) => {$(
        impl $id {
            /// A small number, counted from 0, for keeping your own data in a vector.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}
dense_index!(ConstraintId, VariableId, GroupId);
