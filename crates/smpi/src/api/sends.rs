//! The sends of all modes.

use super::point::Order;
use super::prelude::*;
use crate::endpoint::Mode;

/// Declares the blocking, non-blocking and persistent send of each mode.
macro_rules! sends {
    ($(($mode:ident, $now:ident, $later:ident, $persistent:ident)),*) => {
        calls!($(
            fn $now(rank: &Rank, buffer: In<Void>, count: i32, datatype: i32, to: i32, tag: i32, comm: i32) {
                let buffer = (buffer.address(), count, datatype);
                Order::new(rank, Some(Mode::$mode), buffer, to, tag, comm)?.now(rank, Out::to(0))
            }

            fn $later(rank: &Rank, buffer: In<Void>, count: i32, datatype: i32, to: i32, tag: i32, comm: i32, request: Out<i32>) {
                let buffer = (buffer.address(), count, datatype);
                Order::new(rank, Some(Mode::$mode), buffer, to, tag, comm)?.later(rank, request)
            }

            fn $persistent(rank: &Rank, buffer: In<Void>, count: i32, datatype: i32, to: i32, tag: i32, comm: i32, request: Out<i32>) {
                let buffer = (buffer.address(), count, datatype);
                Order::new(rank, Some(Mode::$mode), buffer, to, tag, comm)?.persist(rank, request)
            }
        )*);
    };
}

sends!(
    (Standard, MPI_Send, MPI_Isend, MPI_Send_init),
    (Standard, MPI_Rsend, MPI_Irsend, MPI_Rsend_init),
    (Synchronous, MPI_Ssend, MPI_Issend, MPI_Ssend_init),
    (Buffered, MPI_Bsend, MPI_Ibsend, MPI_Bsend_init)
);
