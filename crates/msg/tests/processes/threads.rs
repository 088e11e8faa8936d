//! Same inputs and seed, same results: alone or among other simulations, on any number of threads.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use gridloom_msg::{Process, Result};
use rand::RngExt;

use crate::{Diary, builder};

/// Does random things to the others, through one mailbox and one mutex, so that order matters.
async fn meddler(p: Process, diary: Diary, spin: u32) -> Result {
    let (mailbox, mutex) = (p.mailbox::<u64>("box"), p.mutex("lock"));
    for _ in 0..12 {
        // Enough real work to have the round shared.
        let amount = f64::from(
            (0..spin).fold(p.random().random_range(0..4u32), |n, _| std::hint::black_box(n)),
        );
        match p.random().below(12) {
            0..3 => diary.note(p, p.send(mailbox, p.id().number(), amount).timeout(5.0).await),
            3..6 => diary.note(p, p.recv(mailbox).timeout(5.0).await),
            6 | 7 => diary.note(p, p.execute(amount).await),
            8 | 9 => {
                let _guard = mutex.lock().await?;
                diary.note(p, p.sleep(amount).await);
            }
            10 => {
                let diary = diary.clone();
                let body = move |p: Process| {
                    diary.note(p, p.recv(mailbox).timeout(amount).wait());
                    Ok(())
                };
                p.spawn("child", p.host(), body).detach();
            }
            _ => {
                let host = p.host();
                let neighbours = p.control(move |kernel| kernel.processes_on(host)).await?;
                p.kill(neighbours[p.random().below(neighbours.len())]);
            }
        }
    }
    Ok(())
}

fn history(seed: u64, threads: usize, spin: u32) -> Vec<String> {
    let (mut sim, diary) =
        (builder().seed(seed).threads(threads).build().unwrap(), Diary::default());
    for host in ["a", "b", "c"].repeat(4) {
        let diary = diary.clone();
        sim.spawn_async("meddler", host, move |p| meddler(p, diary, spin)).unwrap();
    }
    let end = sim.run().unwrap().end_time();
    [diary.entries(), vec![end.to_string()]].concat()
}

#[test]
fn a_hundred_different_simulations_on_several_threads_give_what_each_does_alone() {
    let alone: Vec<_> = (0..100).map(|seed| history(seed, 1, 0)).collect();
    assert_eq!(alone.iter().collect::<HashSet<_>>().len(), 100);
    let together: Vec<_> = std::thread::scope(|scope| {
        let quarter = |part: u64| {
            scope.spawn(move || {
                (25 * part..25 * part + 25).map(|seed| history(seed, 1, 0)).collect::<Vec<_>>()
            })
        };
        [0, 1, 2, 3].map(quarter).into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(together, alone);
}

#[test]
fn sharing_rounds_among_threads_changes_nothing() {
    for seed in 0..15 {
        let expected = history(seed, 1, 0);
        for (threads, spin) in [(2, 0), (2, 20_000), (5, 20_000)] {
            assert_eq!(history(seed, threads, spin), expected, "seed {seed} on {threads} threads");
        }
    }
}

#[test]
fn a_green_process_stays_on_its_thread_and_all_threads_get_some() {
    let (mut sim, homes) =
        (builder().threads(3).build().unwrap(), Arc::new(Mutex::new(HashSet::new())));
    for _ in 0..6 {
        let homes = homes.clone();
        let body = move |p: Process| {
            let home = std::thread::current().id();
            homes.lock().unwrap().insert(home);
            (0..5).try_for_each(|_| {
                p.sleep(1.0).wait().map(|()| assert_eq!(std::thread::current().id(), home))
            })
        };
        sim.spawn("green", "a", body).unwrap();
    }
    sim.run().unwrap();
    assert_eq!(homes.lock().unwrap().len(), 3);
}

#[test]
fn the_seed_of_a_config_holds_unless_the_builder_has_one() {
    let draw = |of_config: u64, of_builder: Option<u64>| {
        let xml = r#"<platform version="4.1"><zone id="z" routing="None"><host id="h" speed="1Gf"/></zone></platform>"#;
        let builder =
            gridloom_msg::Simulation::builder(gridloom_msg::Platform::from_xml(xml).unwrap())
                .config(gridloom_msg::Config::new().seed(of_config));
        let mut sim = of_builder
            .into_iter()
            .fold(builder, |builder, seed| builder.seed(seed))
            .build()
            .unwrap();
        sim.spawn("p", "h", |p| p.sleep(p.random().uniform()).wait()).unwrap();
        sim.run().unwrap().end_time()
    };
    assert_eq!(draw(1, None), draw(2, Some(1)));
    assert_ne!(draw(1, None), draw(0, None));
}
