//! Platform and deployment files: what loads must route, and convert to a file that loads alike.
#![no_main]

use gridloom_msg::{Config, Platform};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let platform = match Platform::load(gridloom_fuzz::as_file(bytes)) {
        Ok(platform) => platform,
        Err(problems) => return drop(problems.to_string()),
    };
    let _ = (Config::new().check(&platform), platform.deployment().check(&platform));
    if platform.hosts().len() > 24 || platform.links().len() > 2000 {
        return;
    }
    let _ = (platform.lint().to_string(), platform.to_dot());
    assert!(platform.links().all(|link| platform.find_link(&link.name()).is_ok()));
    if let Ok(xml) = platform.to_xml() {
        let again = Platform::from_xml(&xml).expect("a converted platform loads");
        assert_eq!(again.hosts().len(), platform.hosts().len());
    }
});
