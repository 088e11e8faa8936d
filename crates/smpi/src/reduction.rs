//! The predefined operations, on packed elements.

use crate::constants::*;
use crate::datatype::{Kind, PREDEFINED};

/// Whether MPI defines an operation on a row of [`PREDEFINED`].
pub(crate) fn is_defined(op: i32, row: usize) -> bool {
    let kind = PREDEFINED[row].1;
    let is_whole = matches!(kind, Kind::Signed | Kind::Unsigned);
    match op {
        MAX | MIN => is_whole || kind == Kind::Real,
        SUM | PROD => is_whole || matches!(kind, Kind::Real | Kind::Complex),
        LAND | LOR | LXOR => is_whole || kind == Kind::Logical,
        BAND | BOR | BXOR => is_whole || kind == Kind::Byte,
        MINLOC | MAXLOC => matches!(kind, Kind::SignedPair | Kind::RealPair),
        _ => false,
    }
}

macro_rules! read {
    ($number:ty, $bytes:expr) => {
        <$number>::from_ne_bytes(*$bytes.first_chunk().expect("an element holds its number"))
    };
}

/// Makes `into` equal `from op into`. Returns false for `long double`, which only C can compute.
pub(crate) fn apply(op: i32, row: usize, from: &[u8], into: &mut [u8]) -> bool {
    macro_rules! each {
        ($size:expr, $combine:expr) => {
            from.chunks_exact($size).zip(into.chunks_exact_mut($size)).for_each($combine)
        };
    }
    macro_rules! scalar {
        ($number:ty, $a:ident, $b:ident, $($op:pat => $result:expr),*) => {
            match op {
                $($op => each!(size_of::<$number>(), |(from, into)| {
                    let ($a, $b) = (read!($number, from), read!($number, into));
                    into.copy_from_slice(&<$number>::to_ne_bytes($result));
                }),)*
            }
        };
    }
    macro_rules! whole {
        ($number:ty) => {
            scalar!($number, a, b,
                MAX => a.max(b), MIN => a.min(b), SUM => a.wrapping_add(b), PROD => a.wrapping_mul(b),
                LAND => (a != 0 && b != 0).into(), LOR => (a != 0 || b != 0).into(),
                LXOR => ((a != 0) != (b != 0)).into(), BAND => a & b, BOR => a | b, _ => a ^ b)
        };
    }
    macro_rules! real {
        ($number:ty) => {
            scalar!($number, a, b, MAX => a.max(b), MIN => a.min(b), SUM => a + b, _ => a * b)
        };
    }
    macro_rules! complex {
        ($number:ty, $half:expr) => {
            each!(2 * $half, |(from, into)| {
                let (a, b) = (read!($number, from), read!($number, from[$half..]));
                let (c, d) = (read!($number, into), read!($number, into[$half..]));
                let parts = if op == SUM { [a + c, b + d] } else { [a * c - b * d, a * d + b * c] };
                into.copy_from_slice(parts.map(<$number>::to_ne_bytes).as_flattened());
            })
        };
    }
    macro_rules! pair {
        ($number:ty, $value:expr) => {
            each!($value + 4, |(from, into)| {
                let (a, b) = (read!($number, from), read!($number, into));
                let wins = if op == MAXLOC { a > b } else { a < b };
                if wins || (a == b && read!(i32, from[$value..]) < read!(i32, into[$value..])) {
                    into.copy_from_slice(from);
                }
            })
        };
    }
    match (PREDEFINED[row].1, PREDEFINED[row].2) {
        (Kind::Real, 4) => real!(f32),
        (Kind::Real, 8) => real!(f64),
        (Kind::Complex, 8) => complex!(f32, 4),
        (Kind::Complex, 16) => complex!(f64, 8),
        (Kind::SignedPair, 2) => pair!(i16, 2),
        (Kind::SignedPair, 4) => pair!(i32, 4),
        (Kind::SignedPair, 8) => pair!(i64, 8),
        (Kind::RealPair, 4) => pair!(f32, 4),
        (Kind::RealPair, 8) => pair!(f64, 8),
        (Kind::Signed, 1) => whole!(i8),
        (Kind::Signed, 2) => whole!(i16),
        (Kind::Signed, 4) => whole!(i32),
        (Kind::Signed, 8) => whole!(i64),
        (_, 1) => whole!(u8),
        (_, 2) => whole!(u16),
        (_, 4) => whole!(u32),
        (_, 8) => whole!(u64),
        _ => return false,
    }
    true
}
