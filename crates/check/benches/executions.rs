//! Executions a second under the checker, beside plain runs of the same program.

use std::time::Instant;

use gridloom_check::{Built, Checker};
use gridloom_msg::{Platform, Process, Result, Simulation};

const SENDERS: usize = 7;
const PLAIN_RUNS: u64 = 5040;
const TRIES: usize = 5;

/// Each client asks a server and gets an answer: 7! orders.
fn build(platform: &Platform, is_green: bool) -> Built {
    let mut sim = Simulation::new(platform.clone())?;
    let (asks, answers) = (
        sim.mailbox::<usize>("asks"),
        sim.mailboxes::<usize>(SENDERS, |client| client.to_string()),
    );
    let mut hosts = platform.hosts().map(|host| host.id());
    for (client, host) in (0..SENDERS).zip(&mut hosts) {
        let ask = move |p: Process| (p.send(asks, client, 64.0), p.recv(answers.get(client)));
        if is_green {
            sim.spawn("client", host, move |p| {
                let (sent, answer) = ask(p);
                sent.wait().and(answer.wait().map(drop))
            })?;
        } else {
            sim.spawn_async("client", host, async move |p| {
                let (sent, answer) = ask(p);
                sent.await.and(answer.await.map(drop))
            })?;
        }
    }
    let host = hosts.next().ok_or("too few hosts")?;
    sim.spawn_async("server", host, async move |p| -> Result {
        for turn in 0..SENDERS {
            p.send(answers.get(p.recv(asks).await?), turn, 64.0).await?;
        }
        Ok(())
    })?;
    Ok(sim)
}

/// The best rate of a few tries; `work` gives how many executions it made.
fn rate(work: impl Fn() -> Built<u64>) -> Built<f64> {
    (0..TRIES).try_fold(0.0, |best: f64, _| {
        let start = Instant::now();
        Ok(best.max(work()? as f64 / start.elapsed().as_secs_f64()))
    })
}

fn main() -> Built<()> {
    let platform = Platform::from_xml(
        r#"<platform version="4.1">
             <cluster id="c" prefix="n" suffix="" radical="0-7" speed="1Gf" bw="125MBps" lat="50us"/>
           </platform>"#,
    )?;
    println!("clients  plain runs/s  checked/s  cost  on all cores/s");
    for (name, is_green) in [("async", false), ("green", true)] {
        let plain = rate(|| {
            for _ in 0..PLAIN_RUNS {
                build(&platform, is_green)?.run()?;
            }
            Ok(PLAIN_RUNS)
        })?;
        let checked = |checker: Checker| {
            rate(|| {
                let report = checker.check(|| build(&platform, is_green))?;
                report.assert_verified();
                Ok(report.executions())
            })
        };
        let (alone, together) = (checked(Checker::new().threads(1))?, checked(Checker::new())?);
        println!("{name:7}  {plain:12.0}  {alone:9.0}  {:4.2}  {together:14.0}", plain / alone);
    }
    Ok(())
}
