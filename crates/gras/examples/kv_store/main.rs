//! One replicated key-value store, `store.rs`, run in the simulator, under the model checker, and as
//! three real processes. Each time a replica dies midway.

mod store;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::channel;

use gridloom_check::{Built, Checker};
use gridloom_gras::{Simulated, Sockets};
use gridloom_msg::{Platform, Simulation};
use store::{Contents, REPLICAS, TIMEOUT, WRITES};

const PROTOCOL: &str = "kv-store";

/// What one table would hold after the writes.
fn expected() -> Contents {
    WRITES.into_iter().map(|(key, value)| (key.into(), value.into())).collect()
}

/// The client hands `finish` what it read back.
fn build(platform: &Platform, finish: impl FnOnce(Contents) + Send + 'static) -> Built {
    let (mut sim, network) = (Simulation::new(platform.clone())?, Simulated::new());
    for (name, host) in REPLICAS.into_iter().zip(["n1", "n2", "n3"]) {
        network.spawn_with(&mut sim, name, host, |process| process.daemon(), store::replica)?;
    }
    network.spawn(&mut sim, "client", "n0", |endpoint| {
        finish(store::client(endpoint, drop)?);
        Ok(())
    })?;
    Ok(sim)
}

/// Tells the parent its address, and hears those of all in return. It ends when the parent does.
fn be_replica(name: &str) -> Built<()> {
    let mut sockets = Sockets::new(name, PROTOCOL, 1).listen(0);
    println!("{}", sockets.address().ok_or("cannot listen")?);
    for (name, address) in REPLICAS.into_iter().zip(std::io::stdin().lines()) {
        sockets = sockets.peer(name, address?.parse()?);
    }
    std::thread::spawn(|| {
        std::io::stdin().lines().map_while(Result::ok).for_each(drop);
        std::process::exit(0)
    });
    Ok(store::replica(sockets.open()?)?)
}

fn for_real() -> Built<Contents> {
    let (mut children, mut addresses) = (Vec::<Child>::new(), String::new());
    for name in REPLICAS {
        let mut command = Command::new(std::env::current_exe()?);
        let mut child =
            command.args(["replica", name]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        BufReader::new(child.stdout.take().ok_or("no output")?).read_line(&mut addresses)?;
        children.push(child);
    }
    let mut sockets = Sockets::new("client", PROTOCOL, 1);
    for ((name, address), child) in REPLICAS.into_iter().zip(addresses.lines()).zip(&mut children) {
        sockets = sockets.peer(name, address.parse()?);
        child.stdin.as_mut().ok_or("no input")?.write_all(addresses.as_bytes())?;
    }
    let contents = store::client(sockets.open()?, |write| {
        if write == 0 {
            children[0].kill().expect("it is a child of this process");
        }
    });
    let statuses = children.iter_mut().map(Child::wait).collect::<Result<Vec<_>, _>>()?;
    assert_eq!(
        statuses.iter().map(|status| status.success()).collect::<Vec<_>>(),
        [false, true, true]
    );
    Ok(contents?)
}

fn main() -> Built<()> {
    let arguments: Vec<_> = std::env::args().collect();
    if let [_, role, name] = &arguments[..]
        && role == "replica"
    {
        return be_replica(name);
    }
    let platform = Platform::from_xml(
        r#"<platform version="4.1">
             <cluster id="c" prefix="n" suffix="" radical="0-3" speed="1Gf" bw="125MBps" lat="50us"/>
           </platform>"#,
    )?;
    let hosts =
        ["n1", "n2", "n3"].map(|name| platform.host_named(name).expect("the cluster has it"));

    let (sender, read_back) = channel();
    let mut sim = build(&platform, move |contents| _ = sender.send(contents))?;
    sim.run_until(0.008)?;
    sim.set_host_on(hosts[0], false);
    let end = sim.run()?.end_time();
    assert!(end > TIMEOUT, "the crash came too late to matter");
    let simulated = read_back.try_recv()?;
    assert_eq!(simulated, expected());
    println!("simulated: {simulated:?} after {end:.3} s");

    let checker = Checker::new()
        .crashes(1)
        .victims(hosts)
        .long_wait(TIMEOUT / 2.0)
        .random(0)
        .max_executions(500);
    let report = checker.check(|| build(&platform, |contents| assert_eq!(contents, expected())))?;
    report.assert_no_failure();
    println!("checked: {report}");

    let contents = for_real()?;
    assert_eq!(contents, expected());
    println!("for real: {contents:?}");
    Ok(())
}
