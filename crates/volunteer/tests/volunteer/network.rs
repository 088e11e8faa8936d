use gridloom_msg::{Config, Simulation};
use gridloom_volunteer::Study;

use crate::{assert_near, load_with, run};

#[test]
fn a_task_waits_for_one_message_each_way() {
    let turnaround = |network: &str| {
        let results = run(&format!(
            "duration = '2d'\nclient.buffer = 0\nnetwork = {{ {network} }}
            project = [{{ name = 'a', task_time = 100, deadline = '1d' }}]"
        ));
        results.projects[0].turnaround().unwrap()
    };
    assert_near(turnaround("delay = 7"), 114.0, 1e-9);
    // About 1,400 tasks, each with a deviation of 8.2 s.
    assert_near(turnaround("model = 'uniform', min = 2, max = 22"), 124.0, 0.7);
}

/// Each host gets one task of 100 s, with 100 MB of input and 10 MB of output.
fn response_time(hosts: u32, profile: &[u8]) -> f64 {
    let text = format!(
        "duration = '1h'\nhosts.count = {hosts}\nclient.buffer = 0\navailability.profiles = ['p']
        [network]\nmodel = 'flows'\ndownload = '2MBps'\nupload = '1MBps'\nlatency = 0
        server_bandwidth = '5MBps'
        [[project]]\nname = 'a'\ntask_time = 100\ndeadline = '1d'\ninput_size = '100MB'
        output_size = '10MB'\nbatch = [{{ units = {hosts} }}]"
    );
    let study = Study::new(load_with(&text, &[("p", profile)]).unwrap(), 0).unwrap();
    let mut plain = Config::new();
    plain.apply("network/model:CM02,network/crosstraffic:0").unwrap();
    let mut sim = Simulation::builder(study.platform()).config(plain).build().unwrap();
    study.run(&mut sim).unwrap().projects[0].batches[0].response_time.unwrap()
}

#[test]
fn files_contend_at_the_server() {
    // Alone, a host is held by its own links: 100/2 + 100 + 10/1.
    assert_near(response_time(1, b"0 1"), 160.0, 0.05);
    // Ten get 0.5 MB/s each, both ways: 200 + 100 + 20.
    assert_near(response_time(10, b"0 1"), 320.0, 0.05);
}

#[test]
fn a_download_resumes_after_a_shutdown() {
    assert_near(response_time(1, b"30 0\n1030 1"), 1160.0, 0.05);
}
