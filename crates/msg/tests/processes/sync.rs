//! Mutexes, condition variables, semaphores and barriers.

use crate::diary_of;

#[test]
fn a_semaphore_admits_so_many_in_order_and_gets_back_the_permits_of_the_killed() {
    let seen = diary_of(|p, diary| {
        let (seats, mut children) = (p.semaphore("seats", 2), Vec::new());
        for number in 0..4 {
            let diary = diary.clone();
            let child = p.spawn_async("child", "b", async move |p| {
                let _seat = seats.acquire().await?;
                diary.note(p, number);
                p.sleep(10.0).await
            });
            children.push(child.wait()?);
        }
        p.sleep(3.0).wait()?;
        p.kill(children[1]);
        Ok(())
    });
    assert_eq!(seen, ["0 0", "0 1", "3 2", "10 3"]);
}

#[test]
fn what_is_granted_and_never_read_is_given_back() {
    let seen = diary_of(|p, diary| {
        let (mutex, semaphore) = (p.mutex("m"), p.semaphore("s", 1));
        let child = p.spawn("child", "b", move |p| {
            let _unread = semaphore.acquire();
            std::mem::forget(mutex.lock());
            p.sleep(f64::INFINITY).wait()
        });
        let child = child.wait()?;
        p.sleep(1.0).wait()?;
        diary.note(p, mutex.try_lock().wait().map(drop));
        p.kill(child);
        diary.note(p, (mutex.lock().wait().map(drop), semaphore.acquire().wait()?.consume()));
        diary.note(p, semaphore.acquire().timeout(1.0).wait().map(drop));
        Ok(())
    });
    assert_eq!(seen, ["1 Err(Timeout)", "1 (Ok(()), ())", "2 Err(Timeout)"]);
}

#[test]
fn a_condition_variable_wakes_one_or_all_once_the_mutex_is_free() {
    let seen = diary_of(|p, diary| {
        let (mutex, changed) = (p.mutex("m"), p.condvar("changed"));
        for (number, patience) in [(0, 2.5), (1, 1.0), (2, 99.0), (3, 99.0)] {
            let diary = diary.clone();
            let body = move |p| {
                let woken = changed.notified(mutex.lock().wait()?).timeout(patience).wait();
                diary.note(p, (number, woken.map(drop)));
                Ok(())
            };
            p.spawn("waiter", "b", body).detach();
        }
        p.sleep(2.0).wait()?;
        let guard = mutex.lock().wait()?;
        changed.notify_one();
        p.sleep(1.0).wait()?;
        drop(guard);
        p.sleep(1.0).wait()?;
        changed.notify_all();
        Ok(())
    });
    assert_eq!(seen, ["1 (1, Err(Timeout))", "3 (0, Ok(()))", "4 (2, Ok(()))", "4 (3, Ok(()))"]);
}

#[test]
fn a_barrier_opens_for_each_full_party_and_forgets_those_that_left() {
    let seen = diary_of(|p, diary| {
        let (barrier, own) = (p.barrier("gate", 2), diary.clone());
        diary.note(p, barrier.arrive().timeout(1.0).wait());
        let body = move |p: gridloom_msg::Process| {
            (0..2).try_for_each(|_| {
                p.sleep(2.0).wait().map(|()| own.note(p, barrier.arrive().wait()))
            })
        };
        p.spawn("late", "b", body).detach();
        (0..2).for_each(|_| diary.note(p, barrier.arrive().wait()));
        Ok(())
    });
    assert_eq!(seen, ["1 Err(Timeout)", "3 Ok(false)", "3 Ok(true)", "5 Ok(false)", "5 Ok(true)"]);
}
