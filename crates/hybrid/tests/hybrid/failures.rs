use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;
use std::time::Duration;

use gridloom_hybrid::{Connection, Listener, Pacer, Peer};
use serde_json::json;

use crate::{AMPLE, converse, program, simulation};

const BRIEF: Duration = Duration::from_millis(100);

fn shell(script: &str) -> Connection {
    Connection::spawn(Command::new("sh").args(["-c", script])).unwrap()
}

#[test]
fn a_child_that_misbehaves_is_an_error() {
    for (script, timeout, size, cause) in [
        ("read x; exit 7", AMPLE, 1, "ended with exit status: 7"),
        ("read x; echo 1; read x; exit 4", AMPLE, 1, "ended with exit status: 4"),
        ("exec sleep 60", BRIEF, 1, "within 100ms"),
        ("exec yes ''", BRIEF, 1, "within 100ms"),
        ("exec sleep 60", BRIEF, 1 << 20, "did not read its input"),
        ("read x; echo hello", AMPLE, 1, "sent `hello`, which is not JSON"),
        ("read x; printf '\\377\\n'", AMPLE, 1, "not JSON"),
        ("read x; echo 1; echo 2", AMPLE, 1, "sent `2` without being asked"),
        ("read x; head -c 17000000 /dev/zero", AMPLE, 1, "16 MiB"),
    ] {
        let peer = Peer::builder(shell(script)).timeout(timeout).build().unwrap();
        let error = converse(simulation(), &peer, &[json!("x".repeat(size))]).unwrap_err();
        assert!(error.contains(cause), "{script}: {error}");
    }
}

#[test]
fn a_stall_in_real_time_is_an_error() {
    let mut sim = simulation();
    let pacer = Pacer::attach(&mut sim, 1000.0).unwrap();
    let peer = Peer::builder(program(|_| String::new())).timeout(BRIEF).real_time(&pacer, AMPLE);
    let error = converse(sim, &peer.build().unwrap(), &[json!(1)]).unwrap_err();
    assert!(error.contains("within 100ms"), "{error}");
}

#[test]
fn lines_from_windows_read_like_clean_ones() {
    let peer = Peer::builder(program(|_| "\u{feff}[1]\r\n\r".into())).build().unwrap();
    assert_eq!(converse(simulation(), &peer, &[json!(0)]).unwrap(), [(1.0, json!([1]))]);
}

#[test]
fn a_program_that_is_not_there_is_an_error() {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap();
    let peer = Connection::tcp(&closed.local_addr().unwrap().port().to_string(), AMPLE).unwrap();
    drop(closed.accept());
    let error = converse(simulation(), &Peer::builder(peer).build().unwrap(), &[json!(1)]);
    assert!(error.unwrap_err().contains("closed the connection"));
    for (attempt, cause) in [
        (Listener::bind("0").unwrap().accept(BRIEF), "no program connected"),
        (Connection::spawn(&mut Command::new("./no-such-program")), "cannot start"),
        (Connection::tcp("99999", BRIEF), "not an address"),
        (Connection::http("ftp://127.0.0.1/", BRIEF), "cannot call"),
    ] {
        assert!(attempt.unwrap_err().message().contains(cause), "{cause}");
    }
}

/// A web service that answers one request with this status, and with its body in a list.
fn service(status: &'static str) -> Connection {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/decide", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut socket = BufReader::new(listener.accept().unwrap().0);
        let lines = socket.by_ref().lines().map(|line| line.unwrap().to_lowercase());
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        assert_eq!(head[0], "post /decide http/1.1");
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
        let mut body = String::new();
        socket.by_ref().take(length.parse().unwrap()).read_to_string(&mut body).unwrap();
        let length = body.len() + 4;
        write!(
            socket.get_mut(),
            "HTTP/1.1 {status}\r\nContent-Length: {length}\r\n\r\n[\n{body}\n]"
        )
    });
    Connection::http(&url, AMPLE).unwrap()
}

#[test]
fn a_web_service_answers_or_fails_by_its_status() {
    let call = |status| {
        converse(simulation(), &Peer::builder(service(status)).build().unwrap(), &[json!("é")])
    };
    assert_eq!(call("200 OK").unwrap(), [(1.0, json!(["é"]))]);
    assert!(call("500 Oops").unwrap_err().contains("HTTP status 500"));
    assert!(call("302 Found").unwrap_err().contains("HTTP status 302"));
}

#[test]
fn a_recording_of_version_1_plays_and_a_damaged_one_is_refused() {
    let good = r#"{"gridloom_exchanges":1,"tick":null}
{"time":1.0,"sent":"ping"}
{"time":1.0,"received":"pong"}
{"time":1.0,"finished":true}"#;
    let file = tempfile::NamedTempFile::new().unwrap();
    let load = |text: &str| {
        std::fs::write(&file, text).unwrap();
        Peer::replay(&file)
    };
    let peer = load(&format!("\u{feff}{}", good.replace('\n', "\r\n\r\n"))).unwrap();
    assert_eq!(converse(simulation(), &peer, &[json!("ping")]).unwrap(), [(1.0, json!("pong"))]);
    for (from, to, cause) in [
        ("exchanges\":1", "exchanges\":2", ":1: the recording has version 2"),
        ("null", "0", "`tick`"),
        ("received", "recieved", ":3: this is not a line"),
        ("finished", "sent", "cut short"),
    ] {
        let error = load(&good.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
