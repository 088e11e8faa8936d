//! Vivaldi coordinates: a place in the plane and a height for each host, found as if by springs.

use super::last_mile::Measure;
use crate::graph::Space;
use crate::random::Random;
use crate::statistics::median;

const ROUNDS: u32 = 400;
/// Springs can settle in a folded layout, so the best of a few starts is kept.
const STARTS: usize = 4;

type Place = [f64; 3];

pub(super) fn distance(a: Place, b: Place) -> f64 {
    Space::Plane.distance([a[0], a[1]], [b[0], b[1]]) + a[2] + b[2]
}

pub(super) fn embed(measures: &[Measure], hosts: usize, random: &mut Random) -> Vec<Place> {
    let layouts = (0..STARTS).map(|_| {
        let places = relax(measures.to_vec(), hosts, random);
        let errors = measures
            .iter()
            .map(|&(a, b, measured)| (distance(places[a], places[b]) - measured).abs());
        (errors.sum::<f64>(), places)
    });
    layouts.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).unwrap_or_default()
}

fn relax(mut measures: Vec<Measure>, hosts: usize, random: &mut Random) -> Vec<Place> {
    let scale = median(measures.iter().map(|measure| measure.2).collect()).unwrap_or(0.0);
    let mut places: Vec<Place> =
        (0..hosts).map(|_| [scale * random.normal(), scale * random.normal(), 0.0]).collect();
    for round in 0..ROUNDS {
        let left = 1.0 - f64::from(round) / f64::from(ROUNDS);
        // The pull of a spring is capped, ever lower, so that a few detours do not bend the rest.
        let (step, cap) = (0.005 + 0.5 * left * left, scale * (0.05 + 2.0 * left * left * left));
        random.shuffle(&mut measures);
        for &(a, b, measured) in &measures {
            let push = step * (measured - distance(places[a], places[b])).clamp(-cap, cap);
            let (x, y) = (places[a][0] - places[b][0], places[a][1] - places[b][1]);
            let apart = (x * x + y * y).sqrt().max(f64::MIN_POSITIVE);
            // Heights move late, or they would take up the error before the plane has unfolded.
            let lift = 0.5 * push * (1.0 - left);
            for (host, sign) in [(a, 1.0), (b, -1.0)] {
                let [east, north, height] = places[host];
                places[host] = [
                    east + sign * push * (x / apart),
                    north + sign * push * (y / apart),
                    (height + lift).max(0.0),
                ];
            }
        }
    }
    places
}
