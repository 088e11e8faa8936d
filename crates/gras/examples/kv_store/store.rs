//! The program: three replicas, of which any one may die, and a client. It knows no back end.
//!
//! A write is done once two replicas have it, so any two together know all that was written.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use gridloom_gras::{Endpoint, Error, Message, Node, Result};
use serde::{Deserialize, Serialize};

pub(crate) const REPLICAS: [&str; 3] = ["ada", "bea", "cal"];
pub(crate) const WRITES: [(&str, &str); 3] =
    [("colour", "red"), ("shape", "round"), ("colour", "blue")];
pub(crate) const TIMEOUT: f64 = 2.0;

pub(crate) type Contents = BTreeMap<String, String>;
/// With the number of the write that gave each value.
type Table = BTreeMap<String, (usize, String)>;

#[derive(Clone, Serialize, Deserialize)]
struct Put(Table);
#[derive(Serialize, Deserialize)]
struct Mirror(Table);
#[derive(Serialize, Deserialize)]
struct Dump;

impl Message for Put {
    const NAME: &str = "put";
    type Reply = ();
}

impl Message for Mirror {
    const NAME: &str = "mirror";
    type Reply = ();
}

impl Message for Dump {
    const NAME: &str = "dump";
    type Reply = Table;
}

/// The later write wins, so one that is repeated or late does no harm.
fn merge(table: &mut Table, other: Table) {
    for (key, entry) in other {
        let known = table.entry(key).or_default();
        *known = entry.max(known.clone());
    }
}

pub(crate) fn replica(endpoint: Endpoint) -> Result {
    let mut node = Node::<Table>::new(endpoint);
    node.on(|table, node, Put(write), caller| {
        merge(table, write.clone());
        let (caller, me) = (Rc::new(RefCell::new(Some(caller))), node.name().to_owned());
        for other in REPLICAS.into_iter().filter(|&other| other != me) {
            let caller = caller.clone();
            node.call_then(other, &Mirror(write.clone()), TIMEOUT, move |_, node, reply| {
                caller
                    .borrow_mut()
                    .take_if(|_| reply.is_ok())
                    .map_or(Ok(()), |caller| node.reply(caller, &()))
            })?;
        }
        Ok(())
    });
    node.on(|table, node, Mirror(write), caller| {
        merge(table, write);
        node.reply(caller, &())
    });
    node.on(|table, node, Dump, caller| node.reply(caller, table));
    node.serve(&mut Table::new())
}

/// Makes the writes, calling `after_write` after each, and reads everything back.
pub(crate) fn client(endpoint: Endpoint, mut after_write: impl FnMut(usize)) -> Result<Contents> {
    let (mut node, mut replicas) =
        (Node::<()>::new(endpoint), REPLICAS.into_iter().cycle().peekable());
    let mut next_replica = |has_failed: bool| {
        replicas.next_if(|_| has_failed);
        replicas.peek().copied().unwrap_or_default()
    };
    for (number, (key, value)) in WRITES.into_iter().enumerate() {
        let (put, mut has_failed) = (Put([(key.into(), (number, value.into()))].into()), false);
        while answered(node.call(next_replica(has_failed), &put, TIMEOUT))?.is_none() {
            has_failed = true;
        }
        after_write(number);
    }
    let (mut table, mut heard) = (Table::new(), Vec::new());
    while heard.len() < 2 {
        let replica = next_replica(true);
        if !heard.contains(&replica)
            && let Some(dump) = answered(node.call(replica, &Dump, TIMEOUT))?
        {
            merge(&mut table, dump);
            heard.push(replica);
        }
    }
    Ok(table.into_iter().map(|(key, (_, value))| (key, value)).collect())
}

fn answered<T>(reply: Result<T>) -> Result<Option<T>> {
    match reply {
        Err(Error::Timeout(_)) => Ok(None),
        other => other.map(Some),
    }
}
