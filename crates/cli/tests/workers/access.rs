//! Credentials and TLS reach the server.

use crate::assert_same_as_local;
use crate::cluster::Cluster;

const MODEL: &str = "pdes phold --preset small --set duration=3";

/// `good` and `bad` are flags for the way in.
#[track_caller]
fn assert_lets_in_only(cluster: &Cluster, good: &str, bad: &str) {
    let _worker = cluster.gridloom(&format!("worker {good}"));
    assert_same_as_local(&cluster.gridloom(&format!("{MODEL} {good}")).json(), cluster, MODEL);
    let mut refused = cluster.gridloom(&format!("{MODEL} {bad}"));
    assert_eq!(refused.status(), Some(1));
    let said = refused.err();
    assert!(said.contains("cannot connect to NATS") && !said.contains("wrong"), "{said}");
}

#[test]
#[ignore = "needs nats-server"]
fn passwords_and_tokens_in_the_url() {
    for (config, good, bad) in [
        ("authorization { user: ann, password: 'a@b' }", "ann:a%40b", "ann:wrong"),
        ("authorization { token: sesame }", "sesame", "wrong"),
    ] {
        let cluster = Cluster::running(config);
        let flags = |login| format!("--nats nats://{login}@{}", cluster.address());
        assert_lets_in_only(&cluster, &flags(good), &flags(bad));
    }
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn tls_with_a_client_certificate() {
    let mut cluster = Cluster::new(
        "jetstream { store_dir: store }
         tls { cert_file: leaf.pem, key_file: leaf.key, ca_file: ca.pem, verify: true }",
    );
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1";
    for rest in [
        "-subj /CN=ca -keyout ca.key -out ca.pem",
        "-subj /CN=leaf -keyout leaf.key -out leaf.pem -CA ca.pem -CAkey ca.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ] {
        assert_eq!(cluster.spawn("openssl", &format!("{request} {rest}")).status(), Some(0));
    }
    cluster.start_server();
    let anonymous = format!("--nats tls://{} --tls-ca ca.pem", cluster.address());
    let known = format!("{anonymous} --tls-cert leaf.pem --tls-key leaf.key");
    assert_lets_in_only(&cluster, &known, &anonymous);
}

#[test]
#[ignore = "needs nats-server"]
fn a_server_without_jetstream_is_named_as_the_cause() {
    let mut cluster = Cluster::new("");
    cluster.start_server();
    let mut worker = cluster.on_nats("worker");
    assert_eq!(worker.status(), Some(1));
    assert!(worker.err().contains("start the server with -js"), "{}", worker.err());
}
