//! The piece-wise linear function with the least sum of squared relative errors.

/// A flat segment still needs a finite bandwidth: 10 TB/s.
const LEAST_SLOPE: f64 = 1e-13;
/// The search costs the number of sizes times the number of places where a segment may start.
const MOST_PAIRS: usize = 10_000 * 10_000;

/// In a range of sizes, a message takes `latency + size / bandwidth`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Segment {
    /// The smallest size of the range, in bytes. It ends where the next one starts.
    pub from: u64,
    /// In seconds.
    pub latency: f64,
    /// In bytes a second.
    pub bandwidth: f64,
}

/// With u = 1/time and v = (size − origin)/time, the line a + b·(size − origin) has the relative
/// error a·u + b·v − 1. These sums give the total of its squares.
#[derive(Default)]
struct Sums {
    origin: f64,
    count: f64,
    u: f64,
    v: f64,
    uu: f64,
    uv: f64,
    vv: f64,
}

impl Sums {
    fn add(&mut self, (size, time): (u64, f64)) {
        if self.count == 0.0 {
            self.origin = size as f64;
        }
        let (u, v) = (1.0 / time, (size as f64 - self.origin) / time);
        (self.count, self.u, self.v) = (self.count + 1.0, self.u + u, self.v + v);
        (self.uu, self.uv, self.vv) = (self.uu + u * u, self.uv + u * v, self.vv + v * v);
    }

    /// The cost, latency and slope of the best line that has no negative latency and no fall.
    fn best_line(&self) -> (f64, f64, f64) {
        let &Self { origin, count, u, v, uu, uv, vv } = self;
        let line = |a: f64, b: f64| {
            let cost = a * a * uu + 2.0 * a * b * uv + b * b * vv - 2.0 * (a * u + b * v) + count;
            (cost, (a - b * origin).max(0.0), b)
        };
        let determinant = uu * vv - uv * uv;
        let (a, b) = ((u * vv - v * uv) / determinant, (v * uu - u * uv) / determinant);
        if determinant > 0.0 && b >= LEAST_SLOPE && a >= b * origin {
            return line(a, b);
        }
        // The cost is convex, so the best allowed line lies on one of the two borders.
        let flat = line(((u - LEAST_SLOPE * uv) / uu).max(LEAST_SLOPE * origin), LEAST_SLOPE);
        let slope =
            ((v + origin * u) / (vv + 2.0 * origin * uv + origin * origin * uu)).max(LEAST_SLOPE);
        let proportional = line(slope * origin, slope);
        if flat.0 <= proportional.0 { flat } else { proportional }
    }
}

/// Dynamic programming over the breakpoints. There must be two points for each segment.
pub(super) fn optimal(points: &[(u64, f64)], count: usize) -> Vec<Segment> {
    let total = points.len();
    let stride = (total * total).div_ceil(MOST_PAIRS).min(total / (2 * count)).max(1);
    // best[end][k]: the least cost of k segments over points[..end], and where the last starts.
    let places = total.div_ceil(stride);
    let mut best = vec![vec![(f64::INFINITY, 0); count + 1]; places + 1];
    best[0][0].0 = 0.0;
    for start in 0..places {
        let (before, after) = best.split_at_mut(start + 1);
        let (before, mut sums) = (&before[start][..count], Sums::default());
        if before.iter().all(|(cost, _)| cost.is_infinite()) {
            continue;
        }
        for (block, end) in points[start * stride..].chunks(stride).zip(after) {
            block.iter().for_each(|&point| sums.add(point));
            let cost = if sums.count < 2.0 { f64::INFINITY } else { sums.best_line().0 };
            for (before, end) in before.iter().zip(&mut end[1..]) {
                if before.0 + cost < end.0 {
                    *end = (before.0 + cost, start);
                }
            }
        }
    }
    let (mut segments, mut end) = (Vec::new(), places);
    for number in (1..=count).rev() {
        let (start, mut sums) = (best[end][number].1, Sums::default());
        let first = start * stride;
        points[first..total.min(end * stride)].iter().for_each(|&point| sums.add(point));
        let (_, latency, slope) = sums.best_line();
        // The true break lies somewhere between two measured sizes: take their geometric mean.
        let from = first.checked_sub(1).map_or(0, |last| {
            let (below, above) = (points[last].0, points[first].0);
            ((below as f64 * above as f64).sqrt() as u64).clamp(below + 1, above)
        });
        segments.push(Segment { from, latency, bandwidth: 1.0 / slope });
        end = start;
    }
    segments.reverse();
    segments
}
