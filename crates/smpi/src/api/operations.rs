//! Reduction operations, predefined or the program's.

use super::prelude::*;
use crate::datatype::{Layout, PREDEFINED};
use crate::reduction;

opaque!(UserFunction = "MPI_User_function");

#[derive(Clone, Copy)]
pub(super) struct UserOp {
    function: usize,
    commutes: bool,
}

/// An operation on a datatype.
pub(super) enum Reducer {
    /// With the row of the element, unless the datatype is empty.
    Predefined(i32, Option<usize>),
    User(UserOp, i32, Rc<Datatype>),
}

impl Reducer {
    pub(super) fn new(rank: &Rank, op: i32, handle: i32) -> Outcome<Self> {
        let datatype = rank.datatype(handle)?;
        if !(MAX..=NO_OP).contains(&op) {
            return Ok(Self::User(*rank.ops.get(op)?, handle, datatype));
        }
        let row = datatype.layout.element;
        let is_defined =
            row.map_or(datatype.layout.size == 0, |row| reduction::is_defined(op, row));
        ensure!(is_defined, ERR_OP, "{} is not defined on this datatype", name_in(OPERATIONS, op));
        Ok(Self::Predefined(op, row))
    }

    pub(super) fn commutes(&self) -> bool {
        !matches!(self, Self::User(UserOp { commutes: false, .. }, ..))
    }

    pub(super) fn predefined(&self) -> Option<i32> {
        if let Self::Predefined(op, _) = self { Some(*op) } else { None }
    }

    /// Makes `into` equal `from op into`; both are packed.
    pub(super) fn apply(&self, rank: &Rank, from: &[u8], into: &mut [u8]) -> Outcome {
        match *self {
            Self::Predefined(op, Some(row)) if !reduction::apply(op, row, from, into) => {
                let size = Layout::predefined(row).size;
                debug_assert!(PREDEFINED[row].0.contains("LONG_DOUBLE"));
                for (from, into) in from.chunks_exact(size).zip(into.chunks_exact_mut(size)) {
                    rank.program().reduce_long(from, into, row as i32 + 1, op);
                }
            }
            Self::User(op, handle, ref datatype) if !from.is_empty() => {
                // The program's function expects its own layout.
                let (count, mut stores) =
                    (from.len() / datatype.layout.size, [Vec::new(), Vec::new()]);
                let [first, second] =
                    stores.each_mut().map(|store| Region::scratch(store, count, datatype));
                let (first, second) = (first?, second?);
                first.unpack(rank, from);
                second.unpack(rank, into);
                let mut words = [count as i32, handle];
                let start = words.as_mut_ptr().expose_provenance();
                rank.program().call_back(
                    op.function,
                    &[first.start(), second.start(), start, start + size_of::<i32>()],
                )?;
                let mut packed = Vec::new();
                second.pack(&mut packed)?;
                into.copy_from_slice(&packed);
            }
            _ => {}
        }
        Ok(())
    }
}

calls!(
    fn MPI_Op_create(rank: &Rank, function: Function<UserFunction>, commutes: i32, made: Out<i32>) {
        ensure!(!function.is_null(), ERR_ARG, "the function is null");
        made.set(rank.ops.add(UserOp { function: function.address(), commutes: commutes != 0 }))
    }

    fn MPI_Op_free(rank: &Rank, op: Out<i32>) {
        rank.ops.free(op).map(drop)
    }

    fn MPI_Op_commutative(rank: &Rank, op: i32, commutes: Out<i32>) {
        commutes.set(
            if (MAX..=NO_OP).contains(&op) { op <= MAXLOC } else { rank.ops.get(op)?.commutes }
                .into(),
        )
    }

    fn MPI_Reduce_local(
        rank: &Rank,
        from: In<Void>,
        into: Out<Void>,
        count: i32,
        datatype: i32,
        op: i32,
    ) {
        let (mut first, mut second) = (Vec::new(), Vec::new());
        let target = Region::new(rank, into.address(), count, datatype)?;
        Region::new(rank, from.address(), count, datatype)?.pack(&mut first)?;
        target.pack(&mut second)?;
        Reducer::new(rank, op, datatype)?.apply(rank, &first, &mut second)?;
        target.unpack(rank, &second);
        Ok(())
    }
);
