//! A process's own random stream.

use std::convert::Infallible;

use gridloom_simix::current;

/// The random stream of the running process. It follows from the simulation's seed and the
/// process's number, so what one process draws never changes what another does.
///
/// It implements the traits of `rand` 0.10, so it works with `rand` and `rand_distr`.
#[derive(Clone, Copy, Debug)]
pub struct Random(pub(crate) ());

impl Random {
    /// 64 random bits.
    #[inline]
    pub fn bits(self) -> u64 {
        current::random()
    }

    /// A number from 0 up to, but not including, 1.
    #[inline]
    pub fn uniform(self) -> f64 {
        (current::random() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A whole number from 0 up to, but not including, `end`.
    #[inline]
    pub fn below(self, end: usize) -> usize {
        ((u128::from(current::random()) * end as u128) >> 64) as usize
    }
}

impl rand_core::TryRng for Random {
    type Error = Infallible;

    #[inline]
    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((current::random() >> 32) as u32)
    }

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(current::random())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}
