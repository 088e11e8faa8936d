//! Drawing a chart. Text and rules take the colour of the page, so they suit light and dark.

use std::fmt::{Display, Formatter, Result};

use gridloom_text::escape::xml;

use super::axis::Scale;
use super::{Chart, Marks};
use crate::OrderedSet;

/// The first of the viewer's colours, without its yellow, which is too faint for a line.
const COLOURS: [&str; 10] = [
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#882255", "#999933",
    "#44aa99", "#6f63c9",
];
const WIDTH: f64 = 600.0;
const RIGHT: f64 = WIDTH - 28.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = 264.0;
const LINE: f64 = 18.0;
/// A generous width for a letter, since fonts cannot be measured here.
const LETTER: f64 = 6.6;
const LONGEST_NAME: usize = 36;

pub(super) struct Drawing<'a> {
    chart: &'a Chart,
    x: Scale,
    y: Scale,
    left: f64,
    names: OrderedSet<&'a str>,
    /// For each series of bars, its place among the series.
    bar_series: Vec<usize>,
    /// The least distance between two places that have bars.
    bar_gap: f64,
}

impl<'a> Drawing<'a> {
    pub(super) fn of(chart: &'a Chart) -> Self {
        let (mut xs, mut ys, mut bar_xs, mut bar_series) = (vec![], vec![], vec![], vec![]);
        for (place, series) in chart.series.iter().enumerate() {
            match &series.marks {
                Marks::Line(points) | Marks::Steps(points) => {
                    xs.extend(points.iter().map(|point| point[0]));
                    ys.extend(points.iter().map(|point| point[1]));
                }
                Marks::Bars(bars) => {
                    bar_series.push(place);
                    bar_xs.extend(bars.iter().map(|bar| bar[0]));
                    // A logarithmic axis ignores the 0, and needs room under the lowest bar.
                    ys.extend(bars.iter().flat_map(|bar| [0.0, bar[1] / 2.0, bar[1]]));
                }
                Marks::Points(points) => {
                    xs.extend(points.iter().map(|point| point[0]));
                    ys.extend(points.iter().flat_map(|point| &point[1..]));
                }
                Marks::Spans(spans) => {
                    xs.extend(spans.iter().flat_map(|span| &span[..2]));
                    ys.extend(spans.iter().flat_map(|span| [span[2] - 0.5, span[2] + 0.5]));
                }
            }
        }
        bar_xs.sort_by(f64::total_cmp);
        bar_xs.dedup();
        let half_gap = least_gap(&bar_xs, |x| x).unwrap_or(1.0) / 2.0;
        xs.extend(bar_xs.iter().flat_map(|x| [x - half_gap, *x, x + half_gap]));

        let (x, y) = (chart.x.scale(&xs), chart.y.scale(&ys));
        let widest = y.ticks.iter().map(|(_, text)| width(text)).fold(0.0, f64::max);
        let names = chart.series.iter().map(|series| series.name.as_str()).collect();
        let mut this = Self { chart, x, y, left: widest + 32.0, names, bar_series, bar_gap: 0.0 };
        this.bar_gap = least_gap(&bar_xs, |x| this.x(x)).unwrap_or(WIDTH).min(WIDTH / 4.0);
        this
    }

    fn x(&self, value: f64) -> f64 {
        tenths(self.left + self.x.fraction(value) * (RIGHT - self.left))
    }

    fn y(&self, value: f64) -> f64 {
        tenths(BOTTOM - self.y.fraction(value) * (BOTTOM - TOP))
    }

    /// Where each name goes, in rows under the chart.
    fn legend(&self) -> Vec<(f64, f64)> {
        let (mut x, mut y) = (8.0, BOTTOM + 3.0 * LINE);
        let place = |name: &&str| {
            let room = width(name) + 30.0;
            if x + room > WIDTH {
                (x, y) = (8.0, y + LINE);
            }
            x += room;
            (tenths(x - room), y)
        };
        self.names.iter().map(place).collect()
    }

    fn draw_axes(&self, out: &mut Formatter<'_>) -> Result {
        let left = tenths(self.left);
        let rule = r#"stroke="currentColor" stroke-opacity="0.15""#;
        for (value, text) in &self.y.ticks {
            let y = self.y(*value);
            write!(out, r#"<path d="M{left} {y}H{RIGHT}" {rule}/>"#)?;
            label(out, (left - 6.0, y + 4.0), "end", text, LONGEST_NAME)?;
        }
        let room = (RIGHT - left) / self.x.ticks.len().max(1) as f64 / LETTER;
        for (value, text) in &self.x.ticks {
            let x = self.x(*value);
            write!(out, r#"<path d="M{x} {TOP}V{BOTTOM}" {rule}/>"#)?;
            let is_number = text.parse::<f64>().is_ok();
            let letters = if is_number { LONGEST_NAME } else { room as usize };
            label(out, (x, BOTTOM + 16.0), "middle", text, letters)?;
        }
        label(out, ((left + RIGHT) / 2.0, BOTTOM + 34.0), "middle", &self.chart.x.label, 80)?;
        write!(out, r#"<g transform="rotate(-90)">"#)?;
        label(out, (-(TOP + BOTTOM) / 2.0, 14.0), "middle", &self.chart.y.label, 44)?;
        write!(out, "</g>")
    }

    fn draw_marks(&self, out: &mut Formatter<'_>, place: usize, marks: &Marks) -> Result {
        match marks {
            Marks::Line(points) | Marks::Steps(points) => {
                write!(out, r#"<path fill="none" stroke-width="1.6" stroke-linecap="round" d=""#)?;
                for (index, &[x, y]) in points.iter().enumerate() {
                    let (x, y) = (self.x(x), self.y(y));
                    match (index, marks) {
                        // The stroke of no length shows a lone point.
                        (0, _) => write!(out, "M{x} {y}h0")?,
                        (_, Marks::Steps(_)) => write!(out, "H{x}V{y}")?,
                        _ => write!(out, "L{x} {y}")?,
                    }
                }
                write!(out, r#""/>"#)
            }
            Marks::Bars(bars) => bars.iter().try_for_each(|&[x, y]| {
                let width = 0.8 * self.bar_gap / self.bar_series.len() as f64;
                let rank = self.bar_series.partition_point(|other| *other < place);
                let from = self.x(x) - 0.4 * self.bar_gap + rank as f64 * width;
                rectangle(out, [from, from + width], [self.y(0.0), self.y(y)])
            }),
            Marks::Points(points) => points.iter().try_for_each(|&[x, y, low, high]| {
                let (x, [y, low, high]) = (self.x(x), [y, low, high].map(|y| self.y(y)));
                if low != high {
                    write!(out, r#"<path d="M{x} {low}m-3 0h6m-3 0V{high}m-3 0h6" fill="none"/>"#)?;
                }
                write!(out, r#"<circle cx="{x}" cy="{y}" r="2.5"/>"#)
            }),
            Marks::Spans(spans) => spans.iter().try_for_each(|&[from, to, y]| {
                rectangle(out, [self.x(from), self.x(to)], [self.y(y - 0.4), self.y(y + 0.4)])
            }),
        }
    }
}

impl Display for Drawing<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let (legend, title) = (self.legend(), xml(&self.chart.title));
        let height = legend.last().map_or(BOTTOM + 2.0 * LINE, |last| last.1) + 10.0;
        write!(
            out,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{title}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="currentColor"><text x="8" y="18" font-size="14" font-weight="bold">{title}</text>"#
        )?;
        self.draw_axes(out)?;
        let colour =
            |name: &str| COLOURS[self.names.get_index_of(name).unwrap_or(0) % COLOURS.len()];
        for (place, series) in self.chart.series.iter().enumerate() {
            let (colour, name) = (colour(&series.name), xml(&series.name));
            write!(out, r#"<g fill="{colour}" stroke="{colour}"><title>{name}</title>"#)?;
            self.draw_marks(out, place, &series.marks)?;
            write!(out, "</g>")?;
        }
        for (name, (x, y)) in self.names.iter().zip(legend) {
            write!(out, r#"<path d="M{x} {y}h10v-10h-10z" fill="{}"/>"#, colour(name))?;
            label(out, (x + 14.0, y), "start", name, LONGEST_NAME)?;
        }
        write!(out, "</svg>")
    }
}

fn least_gap(sorted: &[f64], place: impl Fn(f64) -> f64) -> Option<f64> {
    sorted.windows(2).map(|pair| place(pair[1]) - place(pair[0])).reduce(f64::min)
}

fn tenths(length: f64) -> f64 {
    (length * 10.0).round() / 10.0
}

fn width(text: &str) -> f64 {
    text.chars().count().min(LONGEST_NAME) as f64 * LETTER
}

fn rectangle(out: &mut Formatter<'_>, xs: [f64; 2], ys: [f64; 2]) -> Result {
    let [(x, width), (y, height)] =
        [xs, ys].map(|[a, b]| (tenths(a.min(b)), tenths((a - b).abs()).max(0.3)));
    write!(out, r#"<rect x="{x}" y="{y}" width="{width}" height="{height}" stroke="none"/>"#)
}

/// Text with too many letters loses its start, since names tend to differ at their end.
fn label(
    out: &mut Formatter<'_>,
    (x, y): (f64, f64),
    anchor: &str,
    text: &str,
    most_letters: usize,
) -> Result {
    let excess = text.chars().count().saturating_sub(most_letters);
    let shown = match excess {
        0 => text.into(),
        _ => std::iter::once('…').chain(text.chars().skip(excess + 1)).collect::<String>(),
    };
    write!(out, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, xml(&shown))
}
