//! Action files: what loads must run to an end or to a deadlock.
#![no_main]

use std::sync::LazyLock;

use gridloom_msg::{Platform, RunError, Simulation};
use gridloom_replay::{ActionFile, Script};

static PLATFORM: LazyLock<Platform> = LazyLock::new(|| {
    let xml = r#"<platform version="4.1"><zone id="z" routing="Floyd">
        <host id="alice" speed="1Gf" core="2"><disk id="d" read_bw="1MBps" write_bw="2MBps"/></host>
        <host id="bob" speed="2Gf"/> <host id="c" speed="1f"/> <host id="island" speed="0f"/>
        <link id="l" bandwidth="100MBps" latency="1ms"/>
        <link id="f" bandwidth="10MBps" sharing_policy="FATPIPE"/>
        <route src="alice" dst="bob"><link_ctn id="l"/></route>
        <route src="bob" dst="c"><link_ctn id="f"/></route>
    </zone></platform>"#;
    Platform::from_xml(xml).expect("the platform is valid")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sim = Simulation::new(PLATFORM.clone()).expect("the platform has no settings");
    let file = ActionFile::load(gridloom_fuzz::as_file(bytes));
    match file.and_then(|file| Script::new(&mut sim, Some(file), None)) {
        Err(problems) => drop(problems.to_string()),
        Ok(script) => {
            let replay = script.start(&mut sim, true).expect("the hosts were checked");
            assert!(matches!(sim.run(), Ok(_) | Err(RunError::Deadlock { .. })));
            assert_eq!(replay.endings().count() as u64, replay.actions_ended());
        }
    }
});
