//! The calls of `mpi.h`. Each is declared once, here: its C prototype and its stub are derived.
//!
//! Handles are `int`s that only their rank knows. To add a call, write it in a `calls!` list.
#![expect(non_snake_case, reason = "the calls have MPI's names")]
#![expect(clippy::too_many_arguments, reason = "and MPI's arguments")]

/// Declares calls, whose bodies give an [`Outcome`](crate::error::Outcome). `#[also(NAME)]` adds an
/// older name.
macro_rules! calls {
    ($($(#[also($($alias:ident),*)])? fn $name:ident($rank:tt: &Rank $(, $argument:ident: $type:ty)* $(,)?) $body:block)*) => {
        $(pub(super) fn $name($rank: &Rank $(, $argument: $type)*) -> Outcome $body)*

        pub(super) fn list() -> Vec<super::Call> {
            let mut list = Vec::new();
            $({
                let call = entry!($name, $name $(, $argument: $type)*);
                $($(list.push(super::Call { name: stringify!($alias), ..call });)*)?
                list.push(call);
            })*
            list
        }
    };
}

/// Declares collectives, whose bodies start a request. `#[or(…)]` names the non-blocking form,
/// the persistent form, and the argument that is the communicator.
macro_rules! collectives {
    ($(#[or($later:ident, $persistent:ident, $comm:ident)] fn $name:ident($rank:ident: &Rank $(, $argument:ident: $type:ty)* $(,)?) $body:block)*) => {
        $(fn $name($rank: &Rank $(, $argument: $type)*) -> Outcome<Rc<Request>> $body)*

        pub(super) fn list() -> Vec<super::Call> {
            vec![$(
                entry!($name, |rank: &Rank $(, $argument)*| {
                    rank.complete(&$name(rank $(, $argument)*)?, Out::to(0))
                } $(, $argument: $type)*),
                entry!($later, |rank: &Rank $(, $argument)*, request| {
                    rank.detach($name(rank $(, $argument)*)?, request)
                } $(, $argument: $type)*, request: Out<i32>),
                entry!($persistent, |rank: &Rank $(, $argument)*, _hints, request| {
                    let start = move |rank: &Rank, $comm| $name(rank $(, $argument)*);
                    rank.persist($comm, start, request)
                } $(, $argument: $type)*, hints: i32, request: Out<i32>),
            )*]
        }
    };
}

macro_rules! entry {
    ($name:ident, $function:expr $(, $argument:ident: $type:ty)*) => {{
        extern "C" fn entry(rank: &Rank $(, $argument: $type)*) -> i32 {
            let function = $function;
            rank.enter(stringify!($name), &|| function(rank $(, $argument)*))
        }
        super::Call {
            name: stringify!($name),
            parameters: &[$((stringify!($argument), <$type as crate::foreign::CType>::spelling)),*],
            entry: (entry as *const ()).expose_provenance(),
        }
    }};
}

/// Declares types that only `mpi.h` looks into.
macro_rules! opaque {
    ($($name:ident = $c:literal),*) => {$(
        #[derive(Clone, Copy)]
        pub(super) struct $name;

        impl crate::foreign::CType for $name {
            fn spelling() -> String {
                $c.into()
            }
        }
    )*};
}

mod attributes;
mod collectives;
mod communicators;
mod constructors;
mod environment;
mod groups;
mod info;
mod operations;
mod point;
mod progress;
mod rank;
mod reductions;
mod requests;
mod scale;
mod sends;
mod table;
mod topology;
mod types;
mod underway;

pub(crate) use rank::Rank;
pub(crate) use scale::Samples;

mod prelude {
    pub(super) use std::cell::{Cell, RefCell};
    pub(super) use std::rc::Rc;

    pub(super) use super::communicators::Comm;
    pub(super) use super::progress::{Request, Status};
    pub(super) use super::rank::{Rank, length};
    pub(super) use super::types::{Datatype, Region};
    pub(super) use crate::constants::*;
    pub(super) use crate::error::{Fail, Outcome, ensure};
    pub(super) use crate::foreign::{Function, In, Out, Void};
}

/// A name, and its C type.
type Parameter = (&'static str, fn() -> String);

#[derive(Clone, Copy)]
pub(crate) struct Call {
    pub(crate) name: &'static str,
    pub(crate) parameters: &'static [Parameter],
    /// A C function that takes the rank, then the parameters.
    pub(crate) entry: usize,
}

impl Call {
    /// Parameters get a prefix, since a program's macros could bear their names.
    pub(crate) fn signature(&self, prefix: &str) -> String {
        let declare = |(name, spelling): &Parameter| match spelling().split_once('[') {
            Some((element, rest)) => {
                format!("{element} gridloom_{name}[][{}", rest.trim_end_matches(" *"))
            }
            None => format!("{} gridloom_{name}", spelling()),
        };
        let list = self.parameters.iter().map(declare).collect::<Vec<_>>().join(", ");
        format!("{prefix}{}({})", self.name, if list.is_empty() { "void" } else { &list })
    }
}

pub(crate) fn calls() -> Vec<Call> {
    [
        environment::list(),
        point::list(),
        sends::list(),
        reductions::list(),
        requests::list(),
        collectives::list(),
        operations::list(),
        communicators::list(),
        groups::list(),
        attributes::list(),
        topology::list(),
        types::list(),
        constructors::list(),
        info::list(),
        scale::list(),
    ]
    .concat()
}
