//! Executions a second under the checker, beside plain runs of the same program. It fails if the
//! cost passes its target.

use std::time::Instant;

use gridloom_check::{Built, Checker};
use gridloom_msg::{Platform, Process, Result, Simulation};

const SENDERS: usize = 7;
const PLAIN_RUNS: u64 = 5040;
const TRIES: usize = 21;
const GREATEST_COST: f64 = 3.0;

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

/// `work` gives how many executions it made.
fn rate(work: impl Fn() -> Built<u64>) -> Built<f64> {
    let start = Instant::now();
    Ok(work()? as f64 / start.elapsed().as_secs_f64())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() -> Built<()> {
    let platform = Platform::from_xml(
        r#"<platform version="4.1">
             <cluster id="c" prefix="n" suffix="" radical="0-7" speed="1Gf" bw="125MBps" lat="50us"/>
           </platform>"#,
    )?;
    println!("clients  plain runs/s  checked/s  cost  on all cores/s");
    for (name, is_green) in [("async", false), ("green", true)] {
        let plain = || {
            for _ in 0..PLAIN_RUNS {
                build(&platform, is_green)?.run()?;
            }
            Ok(PLAIN_RUNS)
        };
        let checked = |checker: Checker| {
            rate(|| {
                let report = checker.check(|| build(&platform, is_green))?;
                report.assert_verified();
                Ok(report.executions())
            })
        };
        // A shared machine's speed drifts, so each cost is of two runs that follow one another.
        let once =
            |_| Ok([rate(plain)?, checked(Checker::new().threads(1))?, checked(Checker::new())?]);
        let tries: Vec<_> = (0..TRIES).map(once).collect::<Built<_>>()?;
        let [plain, alone, together] =
            [0, 1, 2].map(|side| median(tries.iter().map(|rates| rates[side])));
        let cost = median(tries.iter().map(|[plain, alone, _]| plain / alone));
        println!("{name:7}  {plain:12.0}  {alone:9.0}  {cost:4.2}  {together:14.0}");
        if cost > GREATEST_COST {
            return Err(format!("the cost is over {GREATEST_COST}").into());
        }
    }
    Ok(())
}
