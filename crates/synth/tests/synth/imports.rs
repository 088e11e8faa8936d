//! GraphML and BRITE files.

use gridloom_synth::{Diagnostic, Network};

use crate::{HOSTS, assert_near, assert_refused, file, try_network};

fn import(text: &str) -> Result<Network, Diagnostic> {
    let (_folder, path) = file(text);
    try_network(&format!("graph.file = '{}'\n{HOSTS}", path.display()), 0)
}

const ZOO: &str = r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="Longitude"/><key id="y" for="node" attr.name="Latitude"><default>0</default></key>
<key id="n" for="node" attr.name="label"/><key id="r" for="edge" attr.name="LinkSpeedRaw"/><key id="l" attr.name="LinkLabel"/>
<graph>
<node id="a"><data key="n">New &lt;Town&gt;</data><data key="x">170</data></node>
<node id="b"><data key="n">New Town</data></node>
<node id="c"><data key="x">-170</data></node>
<node id="d"><data key="x">-169</data></node>
<edge source="a" target="b"><data key="r">8e9</data></edge>
<edge source="b" target="a"><data key="l">16 Gbps</data></edge>
<edge source="b" target="c"><data key="l">OC-3</data></edge>
</graph></graphml>"#;

const BRITE: &str = "Topology: ( 3 Nodes, 2 Edges )\n\nNodes: ( 3 )\n7 1 1 1 1 -1 RT_NODE\n8\t2 2 2 2 -1 RT_NODE\n9 3 3 1 1 -1 RT_NODE\n\n\
Edges: ( 2 )\n0 7 8 1.4\t\t2.5 80.0 -1 -1 E_RT U\n1 8 9 1.4 -1 8 -1 -1 E_RT U\n";

#[test]
fn gaps_of_graphml_are_filled_by_the_stated_rules() {
    let network = import(ZOO).unwrap();
    assert_eq!(
        Vec::from_iter(network.nodes().iter().map(|node| node.name())),
        ["New_Town", "New_Town_2", "c", "d"]
    );
    // `b` lies halfway across the date line; `d` is joined to `c`, with the median bandwidth.
    let degree = 6371e3 * 1f64.to_radians() / 2e8;
    let expected = [([0, 1], 3e9, 10.0), ([1, 2], 155.52e6 / 8.0, 10.0), ([2, 3], 1e9, 1.0)];
    assert_eq!(network.cables().len(), 3);
    for (cable, (ends, bandwidth, degrees)) in network.cables().iter().zip(expected) {
        assert_eq!(cable.ends(), ends);
        assert_near(cable.bandwidth(), bandwidth, 1e-9);
        assert_near(cable.latency(), degrees * degree, 1e-5);
    }
    assert_eq!(network.notes().len(), 4);
    roxmltree::Document::parse(&network.to_svg()).unwrap();
}

#[test]
fn brite_is_in_milliseconds_and_megabits() {
    let network = import(BRITE).unwrap();
    let values = network.cables().iter().map(|cable| (cable.bandwidth(), cable.latency()));
    assert_eq!(Vec::from_iter(values), [(10e6, 2.5e-3), (1e6, 2.5e-3)]);
}

#[test]
fn broken_topologies_are_refused() {
    for (text, expected) in [
        (ZOO.replace("target=\"c\"", "target=\"z\""), "input:11:"),
        (ZOO.replace("id=\"d\"", "id=\"c\""), "no id of its own"),
        (ZOO.replace(">170<", ">east<"), "Longitude cannot be `east`"),
        (ZOO[..400].into(), "malformed XML"),
        (format!("<!DOCTYPE g [{}]>{ZOO}", "<!ENTITY a 'b'>".repeat(1001)), "entities"),
        ("<a>".repeat(200_000) + &"</a>".repeat(200_000), "found 0"),
        ("<graphml><graph/></graphml>".into(), "0 vertices"),
        (BRITE.replace("1 8 9", "1 8 6"), "no node `6`"),
        (BRITE.replace("( 2 )", "( 3 )"), "3 lines are announced"),
        (String::new(), "neither GraphML nor"),
    ] {
        assert_refused(import(&text), expected);
    }
}
