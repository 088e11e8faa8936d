//! What only real connections can suffer.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::thread::JoinHandle;

use gridloom_gras::{Error, Node, Result, Sockets};
use proptest::prelude::*;

use crate::{Echo, LONG, Quit, server};

/// The format's mark, and a frame with the name `x`, the protocol `test` and its version 1.
const GREETING: &[u8] = b"gridgra\x01\0\0\0\x08\x01x\x04test\x01";

fn serve(sockets: Sockets) -> (SocketAddr, JoinHandle<Result>) {
    let endpoint = sockets.open().unwrap();
    (endpoint.address().unwrap(), std::thread::spawn(|| server(endpoint)))
}

fn named_server(port: u16) -> Sockets {
    Sockets::new("server", "test", 1).listen(port)
}

fn client(address: SocketAddr) -> Node<()> {
    Node::new(Sockets::new("client", "test", 1).peer("server", address).open().unwrap())
}

fn quit(node: &mut Node<()>, serving: JoinHandle<Result>) -> Vec<u8> {
    let heard = node.call("server", &Quit, LONG).unwrap();
    serving.join().unwrap().unwrap();
    heard
}

#[test]
fn a_node_listens_on_loopback_and_says_when_its_port_is_taken() {
    let first = named_server(0).open().unwrap();
    let address = first.address().unwrap();
    assert!(address.ip().is_loopback());
    assert!(matches!(named_server(address.port()).open(), Err(Error::Listen(..))));
}

#[test]
fn messages_wait_for_a_peer_that_comes_back() {
    let (address, serving) = serve(named_server(0));
    let mut node = client(address);
    quit(&mut node, serving);
    // The first may still go into the dead connection.
    assert!(matches!(node.call("server", &Echo(vec![]), 0.2), Err(Error::Timeout(_))));
    node.send("server", &Echo(vec![9])).unwrap();
    assert_eq!(quit(&mut node, serve(named_server(address.port())).1), [9]);
}

#[test]
fn another_version_or_node_is_named_as_the_cause() {
    for (other, words) in [
        (Sockets::new("server", "test", 2), "`test` version 2"),
        (Sockets::new("clerk", "test", 1), "is `clerk`"),
    ] {
        let other = other.listen(0).open().unwrap();
        let mut node = client(other.address().unwrap());
        let error = node.call("server", &Quit, LONG).unwrap_err();
        assert!(
            matches!(error, Error::Incompatible { .. }) && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn the_wire_format_is_version_1() {
    let (address, serving) = serve(named_server(0));
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), Vec::new());
    // A request named `quit`, as call 5.
    stream.write_all(&[GREETING, b"\0\0\0\x08\0\x04quit\x01\x05"].concat()).unwrap();
    stream.read_to_end(&mut answer).unwrap();
    assert_eq!(answer, b"gridgra\x01\0\0\0\x0d\x06server\x04test\x01\0\0\0\x03\x01\x05\0");
    serving.join().unwrap().unwrap();
}

#[test]
fn a_frame_past_the_limit_closes_its_connection_at_once() {
    let (address, serving) = serve(named_server(0));
    let mut stream = TcpStream::connect(address).unwrap();
    stream.write_all(&[GREETING, b"\xff\xff\xff\xff"].concat()).unwrap();
    assert_eq!(stream.read_to_end(&mut Vec::new()).unwrap(), 25, "only its greeting");
    quit(&mut client(address), serving);
}

#[test]
fn a_peer_that_does_not_read_gives_an_error_and_no_hang() {
    let deaf = named_server(0).open().unwrap();
    let mut node = client(deaf.address().unwrap());
    let error = (0..1000).find_map(|_| node.send("server", &Text("x".repeat(1 << 20))).err());
    assert!(matches!(error, Some(Error::Backlog(_))), "{error:?}");
    drop(deaf);
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Text(String);

impl gridloom_gras::Message for Text {
    const NAME: &str = "text";
    type Reply = ();
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn garbage_never_stops_a_server(
        greeted in 0..=GREETING.len() + 10,
        frames in prop::collection::vec(prop::collection::vec(prop_oneof![0..4u8, any::<u8>()], 0..12), 0..8),
        tail in prop::collection::vec(any::<u8>(), 0..20),
    ) {
        let (address, serving) = serve(named_server(0));
        let framed = frames.iter().flat_map(|frame| [&(frame.len() as u32).to_be_bytes()[..], frame].concat());
        let bytes: Vec<_> = GREETING.iter().copied().take(greeted).chain(framed).chain(tail).collect();
        let mut stranger = TcpStream::connect(address).unwrap();
        stranger.write_all(&bytes).unwrap();
        let mut node = client(address);
        prop_assert_eq!(node.call("server", &Echo(vec![4]), LONG).unwrap(), [4]);
        prop_assert_eq!(quit(&mut node, serving), [4]);
    }
}

#[test]
fn a_message_nested_without_end_is_refused() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Chain(Option<Box<Chain>>);
    /// The bytes of a chain of a million levels.
    #[derive(serde::Deserialize)]
    struct Deep;

    impl serde::Serialize for Deep {
        fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
            use serde::ser::SerializeTuple;
            let mut bytes = out.serialize_tuple(1_000_001)?;
            (0..=1_000_000).rev().try_for_each(|left| bytes.serialize_element(&(left > 0)))?;
            bytes.end()
        }
    }

    impl gridloom_gras::Message for Chain {
        const NAME: &str = "chain";
        type Reply = ();
    }
    impl gridloom_gras::Message for Deep {
        const NAME: &str = "chain";
        type Reply = ();
    }

    let listening = named_server(0).open().unwrap();
    let mut node = client(listening.address().unwrap());
    let serving = std::thread::spawn(|| {
        let mut node = Node::new(listening);
        node.on(|(), node, Chain(_), caller| {
            node.stop();
            node.reply(caller, &())
        });
        node.serve(&mut ())
    });
    let deep = node.call("server", &Deep, LONG);
    assert!(matches!(deep, Err(Error::Refused { .. })), "{deep:?}");
    node.call("server", &(0..100).fold(Chain(None), |rest, _| Chain(Some(rest.into()))), LONG)
        .unwrap();
    serving.join().unwrap().unwrap();
}
