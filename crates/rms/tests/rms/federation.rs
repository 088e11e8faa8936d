use gridloom_rms::parts::{InformationService, Market, Status, SystemId, Trader};
use gridloom_rms::{Job, Outcome};

use crate::{job, jobs, places, play, run, starts, study, system};

const OTHERS: &str = "
[[system]]\naddress = 'd/a/b'\nmachines = 2
[[system]]\naddress = 'd/a/b/c'\nmachines = 3
[[system]]\naddress = 'e/far'\nmachines = 4\npeers = 'd/a/b/c'\nvos = ['atlas']
[[system]]\naddress = 'e/island'\nmachines = 9\n";

#[test]
fn a_job_goes_to_the_nearest_system_that_can_run_it() {
    let text = system("machines = 1")
        + OTHERS
        + &jobs(&[(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 4, 1)])
        + &job("member", 4, 4, 1, "vo = 'atlas'")
        + &job("outsider", 5, 1, 1, "system = 'e/far'\nvo = 'cms'");
    let results = run(&text);
    assert_eq!(places(&results), ["d/a", "d/a/b", "d/a/b/c", "d/a", "e/far", "d/a/b/c"]);
    assert_eq!(results.jobs()[3].outcome, Outcome::Denied);
    assert_eq!(results.whole().remote(), 4);
}

fn broker(keys: &str) -> String {
    system("trader = 'least-loaded'")
        + &format!("[[system]]\naddress = 'd/a/w'\ncount = 2\nmachines = 1\n{keys}\n")
        + &jobs(&[(0, 1, 100), (1, 1, 100), (2, 1, 100), (60, 1, 100)])
}

#[test]
fn a_broker_balances_on_what_it_is_told() {
    assert_eq!(places(&run(&broker(""))), ["d/a/w1", "d/a/w2", "d/a/w1", "d/a/w2"]);
    // Both said at date 0 that they were idle, and say so until 50.
    assert_eq!(places(&run(&broker("refresh = 50"))), ["d/a/w1", "d/a/w1", "d/a/w1", "d/a/w2"]);
}

struct Contrary;

impl Trader for Contrary {
    fn route(&mut self, _: &Job, market: &mut Market<'_>) -> Option<SystemId> {
        market.offers().last().map(|offer| offer.system)
    }
}

impl InformationService for Contrary {
    fn publish(&mut self, _: f64, mut actual: Status) -> Status {
        actual.waiting_cores = 1000;
        actual
    }
}

#[test]
fn traders_and_information_services_can_be_replaced() {
    let (mut one, mut other) = (study(&broker("")), study(&broker("")));
    one.set_trader("d/a", Contrary).unwrap();
    other.set_information("d/a/w1", Contrary).unwrap();
    for study in [one, other] {
        assert_eq!(places(&play(study)), ["d/a/w2"; 4]);
    }
}

#[test]
fn data_shares_the_links_and_holds_no_core() {
    let links = "bandwidth = '100Bps'\nlatency = 1";
    let text = system(links)
        + &format!("[[system]]\naddress = 'd/a/w'\nmachines = 1\n{links}\n")
        + &job("small", 0, 1, 50, "input = 1000\noutput = 500")
        + &job("large", 0, 1, 50, "input = 3000");
    let results = run(&text);
    // After 2 s of latency each input gets 50 B/s, so the small one is there at 22. Its output takes
    // 2 + 5 s from 72, when the other job has its core.
    assert_eq!(starts(&results), [22.0, 72.0]);
    assert_eq!(results.jobs()[0].left, 79.0);
}
