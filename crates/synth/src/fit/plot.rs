//! A ping-pong fit as a picture, on logarithmic axes.

use gridloom_platform::units::Quantity::{Size, Time};

use super::PingPong;
use crate::picture::{COLOURS, svg, text};

const LEFT: f64 = 90.0;
const RIGHT: f64 = 770.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 480.0;

/// Whole decades, laid between two pixels.
struct Axis {
    decades: (i32, i32),
    pixels: (f64, f64),
}

impl Axis {
    fn new(values: impl Iterator<Item = f64> + Clone, pixels: (f64, f64)) -> Self {
        let low = libm::log10(values.clone().fold(f64::MAX, f64::min)).floor() as i32;
        let high = libm::log10(values.fold(f64::MIN_POSITIVE, f64::max)).ceil() as i32;
        Self { decades: (low, high.max(low + 1)), pixels }
    }

    fn place(&self, value: f64) -> f64 {
        let share = (libm::log10(value) - f64::from(self.decades.0))
            / f64::from(self.decades.1 - self.decades.0);
        self.pixels.0 + share.clamp(0.0, 1.0) * (self.pixels.1 - self.pixels.0)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, f64)> {
        (self.decades.0..=self.decades.1)
            .map(|decade| libm::exp10(decade.into()))
            .map(|value| (value, self.place(value)))
    }
}

fn stroke(path: &str, colour: &str, width: f64, dashes: &str) -> String {
    format!(
        r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}"/>"#
    )
}

impl PingPong {
    /// An SVG plot of the measurements, this model and the best affine one. Size 0 is drawn at 1.
    pub fn to_svg(&self) -> String {
        let points = &self.timings.points;
        let sizes = Axis::new(points.iter().map(|point| point.0.max(1) as f64), (LEFT, RIGHT));
        let times = Axis::new(points.iter().map(|point| point.1), (BOTTOM, TOP));
        let mut body = vec![
            text([(LEFT + RIGHT) / 2.0, BOTTOM + 45.0], "middle", "message size"),
            text([10.0, TOP - 14.0], "start", "one-way time"),
        ];
        for (size, x) in sizes.ticks() {
            body.push(stroke(&format!("M{x:.1} {TOP}V{BOTTOM}"), "#e2e2e2", 1.0, "none"));
            body.push(text([x, BOTTOM + 20.0], "middle", &Size.display(size)));
        }
        for (time, y) in times.ticks() {
            body.push(stroke(&format!("M{LEFT} {y:.1}H{RIGHT}"), "#e2e2e2", 1.0, "none"));
            body.push(text([LEFT - 8.0, y + 4.0], "end", &Time.display(time)));
        }
        let at = |size: u64, time: f64| (sizes.place(size.max(1) as f64), times.place(time));
        let dot = |(x, y): (f64, f64)| {
            format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="2.5" fill="#888888"/>"##)
        };
        let mut dots: Vec<_> = points.iter().map(|&(size, time)| dot(at(size, time))).collect();
        dots.dedup();
        body.extend(dots);
        body.extend([
            dot((LEFT + 30.0, TOP + 20.0)),
            text([LEFT + 55.0, TOP + 24.0], "start", "measured"),
        ]);
        let affine = Self::fit(&self.timings, 1).ok();
        let models =
            [(Some(self), "piece-wise linear", "none"), (affine.as_ref(), "best affine", "6 4")];
        for (rank, (model, name, dashes)) in models.into_iter().enumerate() {
            let Some(model) = model else { continue };
            let starts =
                model.segments().iter().map(|segment| segment.from.max(points[0].0).max(1));
            let ends =
                starts.clone().skip(1).map(|next| next - 1).chain([points[points.len() - 1].0]);
            let y = TOP + 42.0 + 22.0 * rank as f64;
            let mut path = format!("M{} {y}h30", LEFT + 15.0);
            for (start, end) in starts.zip(ends) {
                for step in 0..=60 {
                    let size = (start as f64
                        * libm::pow(end as f64 / start as f64, f64::from(step) / 60.0))
                    .round() as u64;
                    let (x, y) = at(size, model.time(size));
                    path += &format!("{}{x:.1} {y:.1}", if step == 0 { 'M' } else { 'L' });
                }
            }
            let (mean, worst) = (100.0 * model.mean_error(), 100.0 * model.worst_error());
            body.push(stroke(&path, COLOURS[rank], 2.0, dashes));
            body.push(text(
                [LEFT + 55.0, y + 4.0],
                "start",
                &format!("{name}: mean error {mean:.1}%, worst {worst:.1}%"),
            ));
        }
        for segment in &self.segments()[1..] {
            let x = sizes.place(segment.from as f64);
            body.push(stroke(&format!("M{x:.1} {}V{BOTTOM}", TOP + 80.0), COLOURS[0], 1.0, "2 3"));
        }
        svg(RIGHT + 40.0, BOTTOM + 60.0, &body)
    }
}
