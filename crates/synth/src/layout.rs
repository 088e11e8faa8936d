//! Where the nodes go in a picture.

use crate::Network;
use crate::graph::Space;

/// The springs cost the square of the number of nodes.
const MOST_SPRUNG_NODES: usize = 1500;
const ROUNDS: u32 = 200;

/// Positions with y upwards, at any scale.
pub(crate) fn positions(network: &Network) -> Vec<[f64; 2]> {
    let own = network.nodes.iter().map(|node| node.position);
    match network.space {
        Space::Globe => {
            let latitude = own.clone().map(|place| place[1]).sum::<f64>() / own.len() as f64;
            let squeeze = libm::cos(latitude.to_radians());
            own.map(|[longitude, latitude]| [longitude * squeeze, latitude]).collect()
        }
        Space::Scattered if own.len() <= MOST_SPRUNG_NODES => springs(network),
        _ => own.collect(),
    }
}

/// Fruchterman and Reingold's method: all nodes repel by k²/d, and cables attract by d²/k.
fn springs(network: &Network) -> Vec<[f64; 2]> {
    let count = network.nodes.len();
    let k = 1.0 / (count as f64).sqrt();
    let spiral = |at: usize| {
        let (sin, cos) = libm::sincos(2.4 * at as f64);
        [cos, sin].map(|axis| axis * k * (at as f64).sqrt())
    };
    let mut places: Vec<_> = (0..count).map(spiral).collect();
    for round in 0..ROUNDS {
        let mut forces = vec![[0.0; 2]; count];
        let mut push = |[a, b]: [usize; 2], strength: &dyn Fn(f64) -> f64| {
            let distance = Space::Plane.distance(places[a], places[b]).max(1e-9);
            for axis in [0, 1] {
                let force = (places[a][axis] - places[b][axis]) / distance * strength(distance);
                forces[a][axis] += force;
                forces[b][axis] -= force;
            }
        };
        (0..count).for_each(|b| (0..b).for_each(|a| push([a, b], &|d| k * k / d)));
        network.cables.iter().for_each(|cable| push(cable.ends, &|d| -d * d / k));
        let longest_step = 0.3 * (1.0 - f64::from(round) / f64::from(ROUNDS)).powi(2);
        for (place, force) in places.iter_mut().zip(forces) {
            let scale = (longest_step / Space::Plane.distance(force, [0.0; 2])).min(1.0);
            *place = [place[0] + scale * force[0], place[1] + scale * force[1]];
        }
    }
    places
}
