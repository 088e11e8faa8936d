//! A plain interpreter of scripts. It visits every state, with no reduction and none of Gridloom.

use std::collections::{BTreeSet, HashSet};

use crate::scripts::{ENDED, FAILED, Op, Outcome, SENT, Script, TIMED_OUT};

/// The process that started an activity, and at which of its operations.
type Name = (usize, usize);

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Runner {
    next: usize,
    kept: Vec<Name>,
    log: Vec<i32>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    runners: Vec<Runner>,
    /// Name, mailbox and label, oldest first.
    sends: Vec<(Name, usize, u64)>,
    receives: Vec<(Name, usize, Option<u64>)>,
    moving: BTreeSet<(Name, Name)>,
    results: BTreeSet<(Name, i32)>,
    count: i32,
    permits: i32,
}

impl State {
    fn result(&self, name: Name) -> Option<i32> {
        self.results.iter().find(|result| result.0 == name).map(|result| result.1)
    }

    /// The sends and receives that could meet: the oldest that fit, of all or of each process.
    fn meetings(&self, lets_overtake: bool) -> Vec<(usize, usize)> {
        let fits = |send: usize, receive: usize| {
            let (send, receive) = (self.sends[send], self.receives[receive]);
            send.1 == receive.1 && receive.2.is_none_or(|label| label == send.2)
        };
        let is_ordered = |a: Name, b: Name| !lets_overtake || a.0 == b.0;
        let all = (0..self.sends.len())
            .flat_map(|send| (0..self.receives.len()).map(move |receive| (send, receive)));
        all.filter(|&(send, receive)| {
            fits(send, receive)
                && !(0..send).any(|older| {
                    fits(older, receive) && is_ordered(self.sends[older].0, self.sends[send].0)
                })
                && !(0..receive).any(|older| {
                    fits(send, older)
                        && is_ordered(self.receives[older].0, self.receives[receive].0)
                })
        })
        .collect()
    }

    fn take(&mut self, (send, receive): (usize, usize)) -> (Name, Name) {
        (self.sends.remove(send).0, self.receives.remove(receive).0)
    }

    fn deliver(mut self, (send, receive): (Name, Name)) -> Self {
        self.moving.remove(&(send, receive));
        self.results.extend([(send, SENT), (receive, send.0 as i32)]);
        self
    }

    fn abort(&mut self, name: Name) {
        self.sends.retain(|send| send.0 != name);
        self.receives.retain(|receive| receive.0 != name);
        if let Some((send, receive)) =
            self.moving.iter().copied().find(|it| it.0 == name || it.1 == name)
        {
            self.moving.remove(&(send, receive));
            self.results.insert((if send == name { receive } else { send }, FAILED));
        }
    }

    /// The states that one operation of a process may lead to.
    fn after(&self, me: usize, script: &Script, is_strict: bool) -> Vec<Self> {
        let (Runner { next, kept, .. }, ops) = (&self.runners[me], &script.processes[me]);
        let step = |seen: &[i32], change: &dyn Fn(&mut Self)| {
            let mut state = self.clone();
            state.runners[me].next += 1;
            state.runners[me].log.extend(seen);
            change(&mut state);
            while let Some(&pair) = state.meetings(false).first().filter(|_| !script.lets_overtake)
            {
                let pair = state.take(pair);
                state.moving.insert(pair);
            }
            vec![state]
        };
        let forget = |place: usize| {
            move |state: &mut Self| {
                let name = state.runners[me].kept.remove(place);
                state.abort(name)
            }
        };
        let (name, oldest) = ((me, *next), kept.first().and_then(|&name| self.result(name)));
        match ops.get(*next).copied() {
            None if *next == ops.len() => step(&[ENDED], &|_| {}),
            Some(Op::Isend(mailbox, label)) => step(&[], &|state| {
                state.sends.push((name, mailbox, label));
                state.runners[me].kept.push(name)
            }),
            Some(Op::Post(mailbox, label)) => {
                step(&[], &|state| state.sends.push((name, mailbox, label)))
            }
            Some(Op::Irecv(mailbox, label)) => step(&[], &|state| {
                state.receives.push((name, mailbox, label));
                state.runners[me].kept.push(name)
            }),
            Some(Op::Count) => step(&[self.count + 1], &|state| state.count += 1),
            Some(Op::Acquire) if self.permits == 0 => vec![],
            Some(Op::Acquire) => step(&[0], &|state| state.permits -= 1),
            Some(Op::Release) => step(&[], &|state| state.permits += 1),
            Some(Op::Choose) => [step(&[0], &|_| {}), step(&[1], &|_| {})].concat(),
            None if kept.is_empty() => vec![],
            Some(_) if kept.is_empty() => step(&[], &|_| {}),
            // What a process still keeps at its end is dropped.
            None | Some(Op::Forget) => step(&[], &forget(0)),
            Some(Op::Wait) => oldest.map_or(vec![], |result| step(&[result], &forget(0))),
            Some(Op::WaitWithTimeout) => step(&[oldest.unwrap_or(TIMED_OUT)], &forget(0)),
            Some(Op::Test) => step(&[oldest.is_some().into()], &|_| {}),
            Some(Op::WaitAny) => {
                let ended = kept
                    .iter()
                    .enumerate()
                    .filter_map(|(place, &name)| Some((place, self.result(name)?)));
                let picked = ended.take(if is_strict { 1 } else { usize::MAX });
                picked
                    .flat_map(|(place, result)| step(&[place as i32, result], &forget(place)))
                    .collect()
            }
            Some(other) => panic!("the reference does not know {other:?}"),
        }
    }
}

/// If it is strict, a wait for any gives the first that has ended, and otherwise any that has.
pub(crate) fn outcomes(script: &Script, is_strict: bool) -> BTreeSet<Outcome> {
    let first = State {
        runners: vec![Runner::default(); script.processes.len()],
        permits: 1,
        ..State::default()
    };
    let (mut seen, mut unvisited, mut outcomes) = (HashSet::new(), vec![first], BTreeSet::new());
    while let Some(state) = unvisited.pop() {
        let mut next: Vec<_> =
            (0..state.runners.len()).flat_map(|me| state.after(me, script, is_strict)).collect();
        next.extend(state.moving.iter().map(|&pair| state.clone().deliver(pair)));
        for pair in state.meetings(script.lets_overtake) {
            let mut state = state.clone();
            let pair = state.take(pair);
            next.push(state.deliver(pair));
        }
        if next.is_empty() {
            outcomes.insert(state.runners.into_iter().map(|runner| runner.log).collect());
        }
        unvisited.extend(next.into_iter().filter(|next| seen.insert(next.clone())));
    }
    outcomes
}
