//! A ping-pong fit as a picture, on logarithmic axes.

use gridloom_report::{Axis, Chart};

use super::PingPong;

const STEPS: u32 = 60;

impl PingPong {
    /// An SVG plot of the measurements, this model and the best affine one. Size 0 is drawn at 1.
    pub fn to_svg(&self) -> String {
        let measured =
            self.timings.points.iter().map(|&(size, time)| (size.max(1) as f64, time, time..=time));
        let chart = Chart::new(
            "Ping-pong, with the mean error of each model",
            Axis::log("message size, bytes"),
            Axis::log("one-way time, s"),
        );
        let mut chart = chart.points("measured", measured);
        let affine = Self::fit(&self.timings, 1).ok();
        for (name, model) in
            [("piece-wise", self)].into_iter().chain(affine.iter().map(|model| ("affine", model)))
        {
            let (mean, worst) = (100.0 * model.mean_error(), 100.0 * model.worst_error());
            chart = chart.line(&format!("{name}: {mean:.1}%, at worst {worst:.1}%"), model.curve());
        }
        chart.to_svg()
    }

    /// Each segment from its first size to its last, in equal ratios.
    fn curve(&self) -> impl Iterator<Item = (f64, f64)> {
        let points = &self.timings.points;
        let starts = self.segments().iter().map(|segment| segment.from.max(points[0].0).max(1));
        let ends = starts
            .clone()
            .skip(1)
            .map(|next| (next - 1).max(1))
            .chain([points[points.len() - 1].0]);
        let sizes = starts.zip(ends).flat_map(|(start, end)| {
            let ratio = end as f64 / start as f64;
            (0..=STEPS).map(move |step| {
                (start as f64 * libm::pow(ratio, f64::from(step) / f64::from(STEPS))).round()
            })
        });
        sizes.map(|size| (size, self.time(size as u64)))
    }
}
