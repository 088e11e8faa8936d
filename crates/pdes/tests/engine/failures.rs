//! Models that break their promises.

use gridloom_pdes::{Context, Delay, Error, Layout, Model, ProcessId, Simulation, Time};

/// Three processes in three units, with a lookahead of 5 from 0 to 1. At tick 7, process 0 acts.
struct Culprit(fn(&mut Context<()>));

impl Model for Culprit {
    type State = ();
    type Message = ();

    fn layout(&self) -> Result<Layout, Error> {
        let mut layout = Layout::new([0, 1, 2], Time::NEVER)?;
        layout.connect(ProcessId::new(0), ProcessId::new(1), Delay::from_ticks(5))?;
        Ok(layout)
    }

    fn start(&self, context: &mut Context<()>) {
        context.schedule(Delay::from_ticks(7), ());
    }

    fn handle(&self, (): &mut (), (): (), context: &mut Context<()>) {
        if context.process().index() == 0 {
            self.0(context);
        }
    }
}

fn send(context: &mut Context<()>, to: u32, delay: u64) {
    context.send(ProcessId::new(to), Delay::from_ticks(delay), ());
}

#[test]
fn a_delay_equal_to_the_lookahead_is_allowed() {
    let outcome = Simulation::new(&Culprit(|context| send(context, 1, 5))).run().unwrap();
    assert_eq!(outcome.events(), 3 + 1);
}

#[test]
fn a_fault_names_the_process_the_date_and_the_cause() {
    for (culprit, expected) in [
        (
            Culprit(|context| send(context, 1, 4)),
            "sent a message to process 1 with a delay of 4, but the lookahead between their units is 5",
        ),
        (
            Culprit(|context| send(context, 2, 99)),
            "sent a message to process 2 with a delay of 99, but their units are not connected",
        ),
        (
            Culprit(|context| send(context, 3, 9)),
            "sent a message to process 3, which does not exist",
        ),
        (Culprit(|_| panic!("out of cheese")), "panicked: out of cheese"),
    ] {
        for threads in [1, 3] {
            let error = Simulation::new(&culprit).threads(threads).run().unwrap_err().to_string();
            assert_eq!(error.lines().next().unwrap(), format!("at tick 7, process 0 {expected}"));
        }
    }
}

#[test]
fn a_panic_in_the_progress_callback_does_not_strand_other_threads() {
    let run = || Simulation::new(&Culprit(|_| ())).threads(3).on_progress(&|_| panic!()).run();
    assert!(std::panic::catch_unwind(run).is_err());
}

#[test]
fn impossible_layouts_are_refused() {
    let connect = |to, delay| {
        let mut layout = Layout::new([0, 1], Time::NEVER)?;
        layout.connect(ProcessId::new(0), ProcessId::new(to), Delay::from_ticks(delay))
    };
    for (error, expected) in [
        (connect(1, 0).unwrap_err(), "from process 0 to process 1 is zero"),
        (connect(2, 1).unwrap_err(), "process 2, which does not exist"),
        (Layout::new([], Time::NEVER).unwrap_err(), "needs a process"),
        (Layout::new([0], Time::ZERO).unwrap_err(), "an end after tick 0"),
        (Layout::new([4096], Time::NEVER).unwrap_err(), "in 4096 work units"),
    ] {
        assert!(error.to_string().contains(expected), "{error}");
    }
}
