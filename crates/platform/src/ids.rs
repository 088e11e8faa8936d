//! Typed names for the parts of a platform. An id means something only to its own platform.

macro_rules! ids {
    ($($(#[$doc:meta])* $id:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub(crate) u32);

        impl $id {
            /// Its rank in order of declaration, from 0, for keeping your own data in a vector.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// The inverse of [`index`](Self::index).
            #[inline]
            pub fn from_index(index: usize) -> Self {
                Self(u32::try_from(index).unwrap_or(u32::MAX))
            }
        }
    )*};
}

ids! {
    /// Names a host.
    HostId,
    /// Names a link, or one half of a split-duplex link.
    LinkId,
    /// Names a disk.
    DiskId,
    /// Names a zone or a cluster.
    ZoneId
}

impl LinkId {
    /// `__loopback__`, the default route from a host to itself. Every platform has it.
    pub const LOOPBACK: Self = Self(0);
}

impl ZoneId {
    /// `_world_`, the Full zone that holds all the others. Every platform has it.
    pub const WORLD: Self = Self(0);
}

/// A member of a zone. The three kinds share one namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Host(HostId),
    Router(u32),
    Zone(ZoneId),
}
