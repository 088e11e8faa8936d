//! Static charts. A report stores their data, and draws them each time it is written.

mod axis;
mod svg;

use serde::{Deserialize, Serialize};

pub use self::axis::Axis;

/// A longer line is thinned, since no screen could show more.
const MOST_POINTS_IN_A_LINE: usize = 2000;

/// Named series on two axes. Series of the same name share a colour and an entry of the legend.
///
/// What cannot be drawn is left out: numbers that are not finite and, on a logarithmic axis, those
/// that are not above 0.
///
/// ```
/// use gridloom_report::{Axis, Chart};
///
/// let chart = Chart::new("Speed-up", Axis::log("Hosts"), Axis::linear("Speed-up"))
///     .line("model", [(1.0, 1.0), (10.0, 8.0), (100.0, 31.0)])
///     .points("measured", [(10.0, 7.5, 7.0..=8.2), (100.0, 28.0, 25.0..=30.0)]);
/// assert_eq!(chart.to_svg().matches("<circle").count(), 2);
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[must_use]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Series {
    name: String,
    marks: Marks,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Marks {
    Line(Vec<[f64; 2]>),
    Steps(Vec<[f64; 2]>),
    Bars(Vec<[f64; 2]>),
    /// x, y, low y, high y.
    Points(Vec<[f64; 4]>),
    /// First x, last x, y.
    Spans(Vec<[f64; 3]>),
}

impl Chart {
    /// A chart with no series yet.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// Joins points `(x, y)` in the order given. A long line is thinned, and keeps its peaks.
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = thinned(self.drawable(points));
        self.with(name, Marks::Line(points))
    }

    /// As [`line`](Self::line), for a value that holds until the next point.
    pub fn steps(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = thinned(self.drawable(points));
        self.with(name, Marks::Steps(points))
    }

    /// Raises a bar at each `(x, height)`. The bars of several series stand side by side.
    pub fn bars(self, name: &str, bars: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let bars = self.drawable(bars);
        self.with(name, Marks::Bars(bars))
    }

    /// Marks each `(x, y, interval of y)`; give `y..=y` for no interval.
    pub fn points(
        self,
        name: &str,
        points: impl IntoIterator<Item = (f64, f64, std::ops::RangeInclusive<f64>)>,
    ) -> Self {
        let points = points.into_iter().filter(|(x, y, _)| self.x.shows(*x) && self.y.shows(*y));
        let points = points.map(|(x, y, interval)| {
            let end = |end: &f64| if end.is_finite() { *end } else { y };
            [x, y, end(interval.start()), end(interval.end())]
        });
        let points = points.collect();
        self.with(name, Marks::Points(points))
    }

    /// Lays a bar along each `(first x, last x, y)`, as in a Gantt chart whose rows are 1 apart.
    pub fn spans(self, name: &str, spans: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let spans = spans.into_iter().map(<[f64; 3]>::from);
        let spans = spans
            .filter(|&[from, to, y]| self.x.shows(from) && self.x.shows(to) && self.y.shows(y));
        let spans = spans.collect();
        self.with(name, Marks::Spans(spans))
    }

    /// An SVG element, which is also a whole SVG file.
    pub fn to_svg(&self) -> String {
        svg::Drawing::of(self).to_string()
    }

    fn drawable(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Vec<[f64; 2]> {
        let points = points.into_iter().filter(|&(x, y)| self.x.shows(x) && self.y.shows(y));
        points.map(Into::into).collect()
    }

    fn with(mut self, name: &str, marks: Marks) -> Self {
        self.series.push(Series { name: name.into(), marks });
        self
    }
}

/// Keeps the first, lowest, highest and last point of each stretch.
fn thinned(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    if points.len() <= MOST_POINTS_IN_A_LINE {
        return points;
    }
    let stretches = points.chunks(points.len().div_ceil(MOST_POINTS_IN_A_LINE / 4));
    let kept = stretches.flat_map(|stretch| {
        let by_height = |a: &usize, b: &usize| stretch[*a][1].total_cmp(&stretch[*b][1]);
        let all = 0..stretch.len();
        let (lowest, highest) = (all.clone().min_by(by_height), all.max_by(by_height));
        let mut kept = [0, lowest.unwrap_or(0), highest.unwrap_or(0), stretch.len() - 1];
        kept.sort_unstable();
        kept.map(|index| stretch[index])
    });
    kept.collect()
}
