//! Tori. Each host owns one cable a dimension, to its next neighbour upwards.

use super::Path;
use super::topology::product;
use crate::Direction::{Down, Up};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Torus {
    /// (size, difference of rank between neighbours) of each dimension; the first varies fastest.
    axes: Vec<(u64, u64)>,
    pub(super) hosts: u64,
}

impl Torus {
    pub(super) fn new(sizes: &[u64]) -> Option<Self> {
        let hosts = product(sizes, limits::HOSTS)?;
        let axes = (0..sizes.len()).map(|axis| (sizes[axis], sizes[..axis].iter().product()));
        Some(Self { axes: axes.collect(), hosts })
    }

    pub(super) fn dimensions(&self) -> u64 {
        self.axes.len() as u64
    }

    pub(super) fn cables(&self) -> u64 {
        self.hosts * self.dimensions()
    }

    pub(super) fn cable_name(&self, cable: u64) -> String {
        let (owner, axis) = (cable / self.dimensions(), cable % self.dimensions());
        format!("link_from_{owner}_to_{}", shifted(owner, self.axes[axis as usize], 1))
    }

    pub(super) fn route(&self, mut here: u64, to: u64, path: &mut Path<'_>) {
        for (axis, &(size, stride)) in (0..).zip(&self.axes) {
            let (x, y) = (here / stride % size, to / stride % size);
            let upwards = (y + size - x) % size;
            // Half way round, SimGrid goes up, except from the middle to 0.
            let goes_up = upwards <= size / 2 && !(2 * x == size && y == 0);
            for _ in 0..if goes_up { upwards } else { size - upwards } {
                path.limiter(here);
                let next = shifted(here, (size, stride), if goes_up { 1 } else { size - 1 });
                let (owner, direction) = if goes_up { (here, Up) } else { (next, Down) };
                path.cable(owner * self.dimensions() + axis, direction);
                here = next;
            }
        }
        path.limiter(to);
    }
}

fn shifted(rank: u64, (size, stride): (u64, u64), steps: u64) -> u64 {
    let coordinate = rank / stride % size;
    rank - coordinate * stride + (coordinate + steps) % size * stride
}
