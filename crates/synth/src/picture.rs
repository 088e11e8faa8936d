//! A network as a picture.

use gridloom_platform::units::Quantity::{Bandwidth, Speed, Time};
use gridloom_text::escape;

use crate::network::ROUTER;
use crate::{Cable, Network, Node, layout};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442"];
const SIDE: f64 = 800.0;
const MARGIN: f64 = 50.0;
const MOST_NAMED_NODES: usize = 50;

fn svg(width: f64, height: f64, body: &[String]) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}\n</svg>\n",
        body.join("\n")
    )
}

fn text([x, y]: [f64; 2], anchor: &str, content: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{}</text>"#, escape::xml(content))
}

fn describe_node(node: &Node) -> String {
    match node.speed() {
        Some(speed) => format!("{}: {} × {}", node.name, node.hosts(), Speed.display(speed)),
        None => node.name.clone(),
    }
}

fn describe_cable(cable: &Cable) -> String {
    format!("{}, {}", Bandwidth.display(cable.bandwidth), Time.display(cable.latency))
}

fn mark(node: &Node, [x, y]: [f64; 2], radius: f64, colour: &str, title: &str) -> String {
    let (radius, corner) = match node.hosts() {
        _ if node.is_cluster() => (1.2 * radius, 0.0),
        0 => (0.6 * radius, radius),
        _ => (radius, radius),
    };
    let (x, y, side, title) = (x - radius, y - radius, 2.0 * radius, escape::xml(title));
    format!(
        r#"<rect x="{x:.1}" y="{y:.1}" width="{side:.1}" height="{side:.1}" rx="{corner:.1}" fill="{colour}"><title>{title}</title></rect>"#
    )
}

impl Network {
    /// Each label, by name, with its colour, its first node and its number of nodes.
    fn legend(&self) -> indexmap::IndexMap<&str, (&str, &Node, usize)> {
        let mut legend = indexmap::IndexMap::new();
        self.nodes
            .iter()
            .for_each(|node| legend.entry(node.label()).or_insert(("#777777", node, 0)).2 += 1);
        legend.sort_keys();
        let coloured = legend.iter_mut().filter(|(label, _)| **label != ROUTER);
        coloured.zip(COLOURS.iter().cycle()).for_each(|((_, entry), colour)| entry.0 = colour);
        legend
    }

    /// A Graphviz graph with one vertex for each node and one edge for each cable.
    pub fn to_dot(&self) -> String {
        let legend = self.legend();
        let nodes = self.nodes.iter().enumerate().map(|(at, node)| {
            let shape = if node.is_cluster() {
                "box3d"
            } else if node.hosts() > 0 {
                "box"
            } else {
                "ellipse"
            };
            let (label, colour) = (describe_node(node), legend[node.label()].0);
            format!(
                "  n{at} [label=\"{}\", shape={shape}, color=\"{colour}\"];\n",
                escape::dot(&label)
            )
        });
        let cables = self.cables.iter().map(|cable| {
            format!(
                "  n{} -- n{} [label=\"{}\"];\n",
                cable.ends[0],
                cable.ends[1],
                describe_cable(cable)
            )
        });
        format!(
            "graph platform {{\n  overlap=false;\n{}}}\n",
            nodes.chain(cables).collect::<String>()
        )
    }

    /// An SVG picture: a colour for each label, squares for clusters, wider lines for more bandwidth.
    pub fn to_svg(&self) -> String {
        let places = layout::positions(self);
        let bounds = |values: &mut dyn Iterator<Item = f64>| {
            values
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        };
        let [(left, right), (bottom, top)] =
            [0, 1].map(|axis| bounds(&mut places.iter().map(|place| place[axis])));
        let scale = SIDE / (right - left).max(top - bottom).max(1e-9);
        let place = |at: usize| {
            [MARGIN + scale * (places[at][0] - left), MARGIN + scale * (top - places[at][1])]
        };
        let (slowest, fastest) =
            bounds(&mut self.cables.iter().map(|cable| libm::log(cable.bandwidth)));
        let radius = (90.0 / (self.nodes.len() as f64).sqrt()).clamp(1.0, 7.0);
        let mut body = Vec::new();
        for cable in &self.cables {
            let [[x1, y1], [x2, y2]] = cable.ends.map(place);
            let rank = (libm::log(cable.bandwidth) - slowest) / (fastest - slowest).max(1.0);
            let (width, title) = (radius * (0.13 + 0.25 * rank), describe_cable(cable));
            body.push(format!(
                r##"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="#b4b9c0" stroke-width="{width:.2}"><title>{title}</title></path>"##
            ));
        }
        let legend = self.legend();
        for (at, node) in self.nodes.iter().enumerate() {
            let [x, y] = place(at);
            body.push(mark(node, [x, y], radius, legend[node.label()].0, &describe_node(node)));
            if self.nodes.len() <= MOST_NAMED_NODES {
                body.push(text([x, y - radius - 4.0], "middle", &node.name));
            }
        }
        let (x, mut y) = (scale * (right - left) + 2.0 * MARGIN + 20.0, MARGIN);
        for (label, (colour, node, count)) in legend {
            body.push(mark(node, [x, y], 7.0, colour, label));
            body.push(text([x + 16.0, y + 4.0], "start", &format!("{label} ({count})")));
            y += 24.0;
        }
        svg(x + 180.0, y.max(scale * (top - bottom) + 2.0 * MARGIN), &body)
    }
}
