use gridloom_platform::{
    Deployment, HostSpec, LinkSpec, Platform, PlatformBuilder, Profile, RouteSpec, Routing,
    Varying, ZoneId,
};

use crate::{document, file, route, zone};

fn profile_of(platform: &Platform, varying: Varying) -> Profile {
    platform.profiles().find(|(driven, _)| *driven == varying).unwrap().1.clone()
}

#[test]
fn version_0_counts_in_megaflops_and_megabytes() {
    let platform = file("version0.xml");
    let (a, b) = (platform.find_host("a").unwrap(), platform.find_host("b").unwrap());
    let link = platform.link(platform.find_link("l").unwrap());
    assert_eq!((platform.host(a).speed(), link.bandwidth(), link.latency()), (1e8, 1.25e7, 0.001));
    assert_eq!(profile_of(&platform, Varying::Speed(b)), Profile::new([(0.0, 0.5)], None).unwrap());
    assert_eq!(platform.warnings().len(), 1);
}

#[test]
fn version_2_has_one_way_routes_and_colons_in_its_tags() {
    let platform = file("version2.xml");
    assert_eq!(route(&platform, "a", "b"), "l m");
    assert!(route(&platform, "b", "a").starts_with("no route"));
    let state = |host| profile_of(&platform, Varying::HostState(platform.find_host(host).unwrap()));
    assert_eq!(state("a"), Profile::new([(1.0, 0.0), (2.0, 1.0)], Some(10.0)).unwrap());
    assert_eq!(state("b"), Profile::new([(0.0, 0.0)], None).unwrap());
}

#[test]
fn version_3_has_includes_and_routes_listed_both_ways() {
    let platform = file("old/exp/version3.xml");
    assert_eq!(route(&platform, "Host 0", "Host 1"), "l_UP");
    assert_eq!(route(&platform, "Host 1", "Host 0"), "back");
    assert_eq!(route(&platform, "n2", "Host 0"), "c_link_2_UP back");
    let last = platform.find_host("n2").unwrap();
    assert_eq!(
        profile_of(&platform, Varying::HostState(last)),
        Profile::new([(7.0, 0.0)], None).unwrap()
    );
    let retired =
        platform.warnings().iter().filter(|warning| warning.message().contains("retired"));
    let retired: Vec<_> = retired.map(|warning| warning.message()).collect();
    assert!(
        matches!(retired[..], [one] if one.starts_with("ignoring <gpu>, <mount>, <storage_type>"))
    );
}

/// All that a simulation can tell of a platform, by name and in a fixed order.
fn facts(platform: &Platform) -> Vec<String> {
    let mut facts = Vec::new();
    for host in platform.hosts() {
        let disks: Vec<_> = host
            .disks()
            .map(|disk| (disk.name(), disk.read_bandwidth(), disk.write_bandwidth()))
            .collect();
        let details = (
            host.speeds(),
            host.pstate(),
            host.cores(),
            host.coordinates(),
            host.properties(),
            disks,
        );
        facts.push(format!("{} {details:?}", host.name()));
        let routes = platform.hosts().map(|other| route(platform, &host.name(), &other.name()));
        facts.extend(routes.map(|links| links.split(':').next().unwrap().to_owned()));
    }
    facts.extend(platform.links().map(|link| {
        format!(
            "{} {:?}",
            link.name(),
            (link.rates().collect::<Vec<_>>(), link.latency(), link.sharing())
        )
    }));
    facts.extend(platform.profiles().map(|(_, profile)| profile.to_string()));
    facts.extend(
        platform.settings().iter().map(|setting| format!("{}:{}", setting.key, setting.value)),
    );
    facts.sort();
    facts
}

#[test]
fn a_converted_platform_is_the_same_platform() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["version0.xml", "version2.xml", "old/exp/version3.xml", "zones.xml"] {
        let (original, path) = (file(name), folder.path().join("new.xml"));
        original.save(&path).unwrap();
        for converted in [Platform::load(&path), Platform::from_xml(&original.to_xml().unwrap())] {
            let converted = converted.unwrap();
            assert_eq!(facts(&converted), facts(&original), "{name}");
            assert!(converted.warnings().is_empty(), "{}", converted.warnings());
        }
    }
}

#[test]
fn the_builder_says_the_same_as_xml_and_odd_names_stay_text() {
    let odd = "</zone>\"&'\\N";
    let mut builder = PlatformBuilder::new();
    let lab = builder.zone(ZoneId::WORLD, "z", Routing::Full).unwrap();
    builder.host(lab, HostSpec::new(odd, 1e9).cores(2).property("k", "v")).unwrap();
    builder.host(lab, HostSpec::new("b", 2e9)).unwrap();
    builder.link(lab, LinkSpec::new("l", 1e8, 1e-3)).unwrap();
    builder.route(lab, RouteSpec::new(odd, "b").link("l")).unwrap();
    let built = builder.build().unwrap();
    let escaped = "&lt;/zone>&quot;&amp;'\\N";
    let read = zone(
        "Full",
        &format!(
            r#"<host id="{escaped}" speed="1Gf" core="2"><prop id="k" value="v"/></host> <host id="b" speed="2Gf"/>
               <link id="l" bandwidth="100MBps" latency="1ms" sharing_policy="Shared"/>
               <route src="{escaped}" dst="b"><link_ctn id="l"/></route>"#
        ),
    );
    assert_eq!(facts(&built), facts(&read));
    assert_eq!(facts(&Platform::from_xml(&built.to_xml().unwrap()).unwrap()), facts(&read));
    assert!(built.to_dot().contains(r#"label="</zone>\"&amp;'\\N\n1 Gf""#), "{}", built.to_dot());
}

#[test]
fn a_deployment_gives_actors_in_order() {
    let deployment = Deployment::from_xml(&document(
        r#"<actor host="a" function="f" start_time="2" kill_time="-1" on_failure="RESTART">
             <argument value="12"/> <argument value=""/> <prop id="k" value="v"/>
           </actor>
           <process host="bb" function="g"/>"#,
    ))
    .unwrap();
    let [first, second] = deployment.actors() else { panic!("{deployment:?}") };
    assert_eq!((first.start_time, first.kill_time, first.restarts), (Some(2.0), None, true));
    assert_eq!(
        (first.argument(0), first.property("k"), second.restarts),
        (Ok(12), Some("v"), false)
    );
    assert!(
        first
            .argument::<u32>(1)
            .unwrap_err()
            .to_string()
            .contains(":2:27: argument 1 of `f` is ``")
    );
    let error =
        deployment.check(&zone("None", r#"<host id="a" speed="1f"/><host id="b" speed="1f"/>"#));
    assert!(error.unwrap_err().to_string().contains(":5:27: unknown host `bb`"));
}

#[test]
fn lint_spots_the_odd_unit_out() {
    let links = ["1GBps", "125MBps", "100Mbps"]
        .map(|rate| format!(r#"<link id="{rate}" bandwidth="{rate}" latency="1ms"/>"#));
    let platform =
        zone("Full", &(links.concat() + r#"<link id="slow" bandwidth="5" latency="10m"/>"#));
    let found: Vec<_> =
        platform.lint().iter().map(|warning| warning.message().to_owned()).collect();
    let expected = [
        "bandwidth `5` has no unit, so it is 5 Bps",
        "latency `10m` is in minutes",
        "`100Mbps` is in bits a second, while 2 other bandwidths are in bytes",
    ];
    assert_eq!(found, expected);
    assert!(platform.warnings().is_empty());
}
