//! Two-phase commit, in which a participant that hears no decision aborts by itself. That is wrong
//! if the coordinator crashed after telling another to commit.

mod support;

use std::sync::{Arc, OnceLock};

use gridloom_check::{Built, Checker, Subject};
use gridloom_msg::{Mailbox, Mailboxes, Platform, Process, Result, Simulation};

const PARTICIPANTS: usize = 2;
/// Long enough that only a crash makes it run out.
const PATIENCE: f64 = 60.0;

#[derive(Clone, Copy)]
struct Post {
    votes: Mailbox<bool>,
    decisions: Mailboxes<bool>,
    /// What each participant heard from the coordinator, for its peer.
    hearsay: Mailboxes<bool>,
}

async fn coordinate(p: Process, post: Post) -> Result {
    let mut commits = true;
    for _ in 0..PARTICIPANTS {
        commits &= p.recv(post.votes).timeout(PATIENCE).await.unwrap_or(false);
    }
    p.remark(|| format!("decides to {}", verb(commits)));
    for participant in 0..PARTICIPANTS {
        let _may_be_dead =
            p.send(post.decisions.get(participant), commits, 8.0).timeout(PATIENCE).await;
    }
    Ok(())
}

/// Gives the outcome, or `None` if it must stay in doubt until the coordinator is repaired.
async fn participate(p: Process, me: usize, post: Post, is_fixed: bool) -> Result<Option<bool>> {
    let is_willing = p.choose(2).await? == 1;
    p.send(post.votes, is_willing, 8.0).detach();
    match p.recv(post.decisions.get(me)).timeout(5.0 * PATIENCE).await {
        Ok(commits) if is_fixed => {
            p.send(post.hearsay.get(1 - me), commits, 8.0).detach();
            Ok(Some(commits))
        }
        Ok(commits) => Ok(Some(commits)),
        // Having voted to commit, it may no longer decide alone.
        Err(_) if is_fixed && is_willing => {
            Ok(p.recv(post.hearsay.get(me)).timeout(PATIENCE).await.ok())
        }
        Err(_) => Ok(Some(false)),
    }
}

fn verb(commits: bool) -> &'static str {
    if commits { "commit" } else { "abort" }
}

fn build(platform: &Platform, is_fixed: bool) -> Built<Subject> {
    let mut sim = Simulation::new(platform.clone())?;
    let post = Post {
        votes: sim.mailbox("votes"),
        decisions: sim.mailboxes(PARTICIPANTS, |number| format!("decision {number}")),
        hearsay: sim.mailboxes(PARTICIPANTS, |number| format!("hearsay {number}")),
    };
    sim.spawn_async("coordinator", "n0", move |p| coordinate(p, post))?;
    let outcomes = Arc::new([const { OnceLock::new() }; PARTICIPANTS]);
    for me in 0..PARTICIPANTS {
        let outcomes = outcomes.clone();
        sim.spawn_async(format!("participant {me}"), format!("n{}", me + 1), async move |p| {
            if let Some(commits) = participate(p, me, post, is_fixed).await? {
                p.remark(|| format!("{}s", verb(commits)));
                outcomes[me].get_or_init(|| commits);
            }
            Ok(())
        })?;
    }
    Ok(Subject::with_final_check(sim, move || {
        let has = |commits| outcomes.iter().any(|outcome| outcome.get() == Some(&commits));
        assert!(!(has(true) && has(false)), "one commits and one aborts");
    }))
}

#[cfg_attr(test, test)]
fn main() -> Built<()> {
    let platform = support::cluster()?;
    let checker = |crashes| Checker::new().long_wait(PATIENCE).crashes(crashes);
    let report = checker(0).check(|| build(&platform, false))?;
    println!("With no crash:\n{report}\n");
    report.assert_verified();

    let report = checker(1).check(|| build(&platform, false))?;
    println!("With one:\n{report}\n");
    assert!(report.counterexample().is_some_and(|bug| bug.to_string().contains("crashes")));

    let report = checker(1).check(|| build(&platform, true))?;
    println!("Once a participant in doubt asks its peer, or else waits:\n{report}");
    report.assert_verified();
    Ok(())
}
