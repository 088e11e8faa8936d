//! What must be the same in the simulator and on sockets.

use gridloom_gras::{Error, Message, Node, Result, Simulated, Sockets};
use serde::{Deserialize, Serialize};

use crate::{Echo, LONG, Quit, server, simulation};

/// Runs `client` against the server on each back end. The server must have heard these bytes.
fn on_both<S: Default + 'static>(heard: &'static [u8], client: fn(&mut Node<S>, &mut S) -> Result) {
    let program = move |endpoint| {
        let mut node = Node::new(endpoint);
        client(&mut node, &mut S::default())?;
        assert_eq!(node.call("server", &Quit, LONG)?, heard);
        Ok(())
    };
    let (mut sim, network) = (simulation(), Simulated::new().max_frame(1 << 20));
    network.spawn(&mut sim, "server", "n0", server).unwrap();
    network.spawn(&mut sim, "client", "n1", program).unwrap();
    sim.run().unwrap();

    let listening = Sockets::new("server", "test", 1).listen(0).open().unwrap();
    let sockets = Sockets::new("client", "test", 1)
        .max_frame(1 << 20)
        .peer("server", listening.address().unwrap());
    let serving = std::thread::spawn(|| server(listening));
    program(sockets.open().unwrap()).unwrap();
    serving.join().unwrap().unwrap();
}

#[test]
fn messages_of_one_sender_keep_their_order_whatever_their_size() {
    on_both::<()>(&[1, 2, 3], |node, _| {
        node.send("server", &Echo(vec![1; 900_000]))?;
        node.send("server", &Echo(vec![2]))?;
        assert_eq!(node.call("server", &Echo(vec![3; 70_000]), LONG)?, [3; 70_000]);
        Ok(())
    });
}

#[test]
fn a_call_times_out_and_a_late_reply_answers_no_other() {
    on_both::<()>(&[1, 2], |node, _| {
        let start = node.now();
        assert!(matches!(node.call("server", &Echo(vec![]), 0.05), Err(Error::Timeout(_))));
        assert!(node.now() - start >= 0.0499);
        assert!(matches!(node.call("server", &Echo(vec![1]), 0.0), Err(Error::Timeout(_))));
        assert_eq!(node.call("server", &Echo(vec![2]), LONG)?, [2]);
        Ok(())
    });
}

#[test]
fn each_continuation_runs_once() {
    on_both::<Vec<Option<u8>>>(&[7, 8], |node, seen| {
        for (bytes, timeout) in [(vec![7], LONG), (vec![], 0.05)] {
            node.call_then("server", &Echo(bytes), timeout, |seen, node, reply| {
                seen.push(reply.ok().map(|bytes| bytes[0]));
                if seen.len() == 2 {
                    node.stop();
                }
                Ok(())
            })?;
        }
        // The first reply comes during this call, and must be kept.
        node.call("server", &Echo(vec![8]), LONG)?;
        node.serve(seen)?;
        assert_eq!(*seen, [Some(7), None]);
        Ok(())
    });
}

#[test]
fn timers_run_in_the_order_of_their_dates_unless_cancelled() {
    on_both::<String>(&[], |node, log| {
        let mut after = |seconds, letter| {
            node.after(seconds, move |log: &mut String, _| {
                log.push(letter);
                Ok(())
            })
        };
        let cancelled = [after(0.0, 'a')?, after(0.01, 'x')?, after(0.02, 'b')?][1];
        node.cancel(cancelled);
        node.serve_for(log, 0.03)?;
        assert_eq!(log, "ab");
        Ok(())
    });
}

#[test]
fn a_node_can_send_to_itself() {
    on_both::<()>(&[], |node, state| {
        node.on(|_, node, Quit, caller| {
            assert_eq!(caller.name(), "client");
            node.stop();
            Ok(())
        });
        node.send("client", &Quit)?;
        node.serve(state)
    });
}

#[test]
fn mistakes_are_errors_and_the_server_goes_on() {
    #[derive(Serialize, Deserialize)]
    struct Unknown;
    #[derive(Serialize, Deserialize)]
    struct OtherQuit(u8);
    impl Message for Unknown {
        const NAME: &str = "unknown";
        type Reply = ();
    }
    impl Message for OtherQuit {
        const NAME: &str = "quit";
        type Reply = ();
    }
    on_both::<()>(&[], |node, _| {
        for (error, words) in [
            (node.call("server", &Unknown, LONG).unwrap_err(), "no handler for message `unknown`"),
            (node.call("server", &OtherQuit(1), LONG).unwrap_err(), "has another type"),
            (node.send("sever", &Quit).unwrap_err(), "no node named `sever`"),
            (node.send("server", &Echo(vec![0; 1 << 20])).unwrap_err(), "the limit is 1048576"),
            (node.call("server", &Quit, f64::NAN).unwrap_err(), "cannot be NaN"),
            (node.every(0.0, |_, _| Ok(())).unwrap_err(), "at least"),
        ] {
            assert!(error.to_string().contains(words), "{error}");
        }
        Ok(())
    });
}
