//! The packet model, through its public interface.

mod partitions;
mod routing;
mod scenarios;
mod transfers;

use gridloom_packet::{Results, Scenario};
use gridloom_platform::Platform;

/// Hosts `a` and `b`, joined by a link named `ab` with these attributes and this content.
fn pair(attributes: &str, content: &str) -> Platform {
    let direction = if attributes.contains("SPLITDUPLEX") { r#"direction="UP""# } else { "" };
    Platform::from_xml(&format!(
        r#"<platform version="4.1"><zone id="z" routing="Full">
             <host id="a" speed="1Gf"/> <host id="b" speed="1Gf"/>
             <host id="small" speed="1Gf"><prop id="tcp_window" value="14600"/></host>
             <link id="ab" {attributes}>{content}</link>
             <route src="a" dst="b"><link_ctn id="ab" {direction}/></route>
             <route src="a" dst="small"><link_ctn id="ab" {direction}/></route>
           </zone></platform>"#
    ))
    .unwrap()
}

fn cable(bandwidth: &str, latency: &str) -> Platform {
    pair(
        &format!(r#"bandwidth="{bandwidth}" latency="{latency}" sharing_policy="SPLITDUPLEX""#),
        "",
    )
}

fn run(platform: Platform, scenario: &str) -> Results {
    Scenario::parse_on(platform, scenario).unwrap().study().build().unwrap().run(1).unwrap()
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual / expected - 1.0).abs() <= tolerance, "{actual} should be {expected}");
}
