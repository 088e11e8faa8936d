//! A perpendicular shock in one dimension, with ions as particles and electrons as a fluid.
//!
//! Plasma streams against a wall at `x = 0`, which acts as a piston. Lengths are in ion inertial
//! lengths, speeds in Alfvén speeds and times in inverse gyrofrequencies. The electrons are
//! massless and isothermal, and the field along `z` is frozen in them, so `B = n` and
//!
//! ```text
//! E = -u × B - ∇(Te·ln n + B),    dv/dt = E + v × B,
//! ```
//!
//! where `n` and `u` are the density and mean velocity of the ions. The gradient in a cell is taken
//! between its edges, to which ions are weighted linearly. Those densities are then smoothed with
//! the weights 1, 2, 1: otherwise a cold stream makes noise grow at the scale of the grid.

use std::f64::consts::TAU;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::{MOST_THINGS, blocks, check, exponential, stream};
use crate::{Context, Delay, Error, Layout, Model, Portable, ProcessId, Time};

/// A step takes three ticks: cells trade their parts of the edges, then whole edges, then ions.
const TICK: Delay = Delay::from_ticks(1);
/// The usual floor of hybrid codes, since the field grows without limit towards a vacuum.
const LEAST_DENSITY: f64 = 0.1;

/// A particle-in-cell model of a plasma shock. Each cell is a process, and its ions are its state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shock {
    /// How many cells. There is a wall at each end.
    pub cells: u32,
    /// How many ions each starts with.
    pub ions: u32,
    /// The width of a cell.
    pub width: f64,
    /// How many time steps.
    pub steps: u32,
    /// The length of one.
    pub time_step: f64,
    /// How fast the plasma streams towards the first wall.
    pub speed: f64,
    /// The variance of each component of the ions' first velocities.
    pub ion_temperature: f64,
    /// The electrons' pressure at the starting density.
    pub electron_temperature: f64,
    /// How many work units; results do not depend on it.
    pub units: u32,
    /// Seeds the first velocities.
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Ion {
    x: f64,
    vx: f64,
    vy: f64,
}

/// The state of one cell of a [`Shock`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cell {
    ions: Vec<Ion>,
    /// The densities at the left and right edges, once the neighbours have added their part.
    edges: [f64; 2],
    /// The densities one edge further out.
    beyond: [f64; 2],
    /// How many neighbours have yet to speak in this tick.
    awaited: u8,
}

/// A message of a [`Shock`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exchange(Cargo);

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Cargo {
    Part { side: usize, density: f64 },
    Edge { side: usize, density: f64 },
    Ions(Vec<Ion>),
}

impl Shock {
    /// The size of the paper's first test: 4,000 cells of 100 ions, in 200 units.
    pub fn standard() -> Self {
        Self {
            cells: 4000,
            ions: 100,
            width: 0.5,
            steps: 500,
            time_step: 0.02,
            speed: 2.0,
            ion_temperature: 0.1,
            electron_temperature: 0.25,
            units: 200,
            seed: 0,
        }
    }

    /// The size of the paper's second test: 10,000 cells of 800 ions, or 192 MB of state.
    pub fn large() -> Self {
        Self { cells: 10_000, ions: 800, ..Self::standard() }
    }

    /// A size that runs in an instant.
    pub fn small() -> Self {
        Self { cells: 40, ions: 50, steps: 20, units: 4, ..Self::standard() }
    }

    /// The density in each cell, where it began as 1.
    pub fn densities(&self, cells: &[Cell]) -> Vec<f64> {
        cells.iter().map(|cell| self.density(cell)).collect()
    }

    fn density(&self, cell: &Cell) -> f64 {
        cell.ions.len() as f64 / f64::from(self.ions)
    }

    fn neighbours(&self, cell: ProcessId) -> impl Iterator<Item = (usize, ProcessId)> + use<> {
        let (index, cells) = (cell.index(), self.cells);
        let sides = [index.wrapping_sub(1), index + 1].into_iter().enumerate();
        sides.filter(move |&(_, at)| at < cells).map(|(side, at)| (side, ProcessId::new(at)))
    }

    /// Sends each neighbour the cargo for its side, and awaits one from each.
    fn trade(
        &self,
        cell: &mut Cell,
        context: &mut Context<Exchange>,
        cargo: impl Fn(&mut Cell, usize) -> Cargo,
    ) {
        for (side, neighbour) in self.neighbours(context.process()) {
            context.send(neighbour, TICK, Exchange(cargo(cell, side)));
            cell.awaited += 1;
        }
    }

    fn trade_parts(&self, cell: &mut Cell, context: &mut Context<Exchange>) {
        let index = f64::from(context.process().index());
        let weights = cell.ions.iter().map(|ion| (ion.x / self.width - index).clamp(0.0, 1.0));
        let right = weights.sum::<f64>() / f64::from(self.ions);
        let parts = [self.density(cell) - right, right];
        // A wall mirrors the cell beside it.
        cell.edges = parts.map(|part| 2.0 * part);
        self.trade(cell, context, |cell, side| {
            cell.edges[side] = parts[side];
            Cargo::Part { side: 1 - side, density: parts[side] }
        });
    }

    fn trade_edges(&self, cell: &mut Cell, context: &mut Context<Exchange>) {
        cell.beyond = [cell.edges[1], cell.edges[0]];
        self.trade(cell, context, |cell, side| Cargo::Edge {
            side: 1 - side,
            density: cell.edges[1 - side],
        });
    }

    fn trade_ions(&self, cell: &mut Cell, context: &mut Context<Exchange>) {
        self.push(cell);
        let left = f64::from(context.process().index()) * self.width;
        self.trade(cell, context, |cell, side| {
            let has_left = |ion: &mut Ion| [ion.x < left, ion.x >= left + self.width][side];
            Cargo::Ions(cell.ions.extract_if(.., has_left).collect())
        });
    }

    /// Boris's method in the frame of the flow: half a kick, a rotation, half a kick.
    fn push(&self, cell: &mut Cell) {
        let (density, count) = (self.density(cell), cell.ions.len() as f64);
        let (sum_x, sum_y) =
            cell.ions.iter().fold((0.0, 0.0), |(x, y), ion| (x + ion.vx, y + ion.vy));
        let (ux, uy) = (sum_x / count, sum_y / count);
        let potential = |n: f64| self.electron_temperature * libm::log(n.max(LEAST_DENSITY)) + n;
        let smooth =
            |side: usize| cell.beyond[side] + 2.0 * cell.edges[side] + cell.edges[1 - side];
        let [left, right] = [0, 1].map(|side| potential(smooth(side) / 4.0));
        let kick = (left - right) / self.width * self.time_step / 2.0;
        let tan = density * self.time_step / 2.0;
        let (cos, sin) = ((1.0 - tan * tan) / (1.0 + tan * tan), 2.0 * tan / (1.0 + tan * tan));
        let length = f64::from(self.cells) * self.width;
        for ion in &mut cell.ions {
            let (wx, wy) = (ion.vx - ux + kick, ion.vy - uy);
            (ion.vx, ion.vy) = (ux + cos * wx + sin * wy + kick, uy + cos * wy - sin * wx);
            ion.x += ion.vx * self.time_step;
            if !(0.0..=length).contains(&ion.x) {
                ion.x = if ion.x < 0.0 { -ion.x } else { 2.0 * length - ion.x };
                ion.vx = -ion.vx;
            }
        }
    }
}

impl Model for Shock {
    type State = Cell;
    type Message = Exchange;

    fn layout(&self) -> Result<Layout, Error> {
        check("cells", self.cells, 2..=Layout::MOST_PROCESSES)?;
        check("ions", self.ions, 1..=MOST_THINGS / self.cells)?;
        check("width", self.width, 1e-9..=1e9)?;
        check("steps", self.steps, 1..=u32::MAX)?;
        check("speed", self.speed, 0.0..=1e3)?;
        check("ion_temperature", self.ion_temperature, 0.0..=1e3)?;
        check("electron_temperature", self.electron_temperature, 0.0..=1e3)?;
        check("units", self.units, 1..=Layout::MOST_UNITS)?;
        // Courant's condition: neither a wave nor a reflected ion may skip a cell.
        let wave = (1.0 + self.electron_temperature + 2.0 * self.ion_temperature).sqrt();
        check("time_step", self.time_step, 1e-15..=self.width / (wave + 2.0 * self.speed))?;
        let end = Time::from_ticks(3 * u64::from(self.steps) + 1);
        let mut layout = Layout::new(blocks(self.cells, self.units), end)?;
        for cell in (0..self.cells).map(ProcessId::new) {
            self.neighbours(cell).try_for_each(|(_, to)| layout.connect(cell, to, TICK))?;
        }
        Ok(layout)
    }

    fn start(&self, context: &mut Context<Exchange>) -> Cell {
        let mut random = stream(self.seed, context.process());
        let index = f64::from(context.process().index());
        let ion = |rank| {
            // Box and Muller's pair of normal variates.
            let thermal = (2.0 * self.ion_temperature * exponential(&mut random)).sqrt();
            let (sin, cos) = libm::sincos(TAU * random.random::<f64>());
            let x = (index + (f64::from(rank) + 0.5) / f64::from(self.ions)) * self.width;
            Ion { x, vx: thermal * cos - self.speed, vy: thermal * sin }
        };
        let mut cell = Cell {
            ions: (0..self.ions).map(ion).collect(),
            edges: [0.0; 2],
            beyond: [0.0; 2],
            awaited: 0,
        };
        self.trade_parts(&mut cell, context);
        cell
    }

    fn handle(&self, cell: &mut Cell, Exchange(cargo): Exchange, context: &mut Context<Exchange>) {
        let next_trade = match cargo {
            Cargo::Part { side, density } => {
                cell.edges[side] += density;
                Self::trade_edges
            }
            Cargo::Edge { side, density } => {
                cell.beyond[side] = density;
                Self::trade_ions
            }
            Cargo::Ions(arrivals) => {
                cell.ions.extend(arrivals);
                Self::trade_parts
            }
        };
        cell.awaited -= 1;
        if cell.awaited == 0 {
            next_trade(self, cell, context);
        }
    }
}

impl Portable for Shock {
    const NAME: &'static str = "shock";
    const VERSION: u32 = 1;
}
