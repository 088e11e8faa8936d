//! Attributes of communicators and datatypes.

use super::prelude::*;

opaque!(CopyFunction = "MPI_Copy_function", DeleteFunction = "MPI_Delete_function");

/// The program's callbacks, each 0 for none, and the state that they get.
pub(super) struct Key {
    copy: usize,
    delete: usize,
    extra: usize,
}

/// Handle, key and value, oldest first. A key lives on after it is freed.
#[derive(Default)]
pub(super) struct Attributes(RefCell<Vec<(i32, Rc<Key>, usize)>>);

fn check_callback(code: i32) -> Outcome {
    ensure!(
        code == SUCCESS,
        if (1..ERR_LASTCODE).contains(&code) { code } else { ERR_OTHER },
        "an attribute's callback returned {code}"
    );
    Ok(())
}

impl Attributes {
    fn find(&self, handle: i32) -> Option<(i32, Rc<Key>, usize)> {
        self.0.borrow().iter().find(|entry| entry.0 == handle).cloned()
    }

    fn set(&self, rank: &Rank, owner: i32, handle: i32, value: usize) -> Outcome {
        let key = rank.keys.get(handle)?;
        self.delete(rank, owner, handle)?;
        self.0.borrow_mut().push((handle, key, value));
        Ok(())
    }

    fn get(&self, rank: &Rank, handle: i32, value: Out<Void>, flag: Out<i32>) -> Outcome {
        match self.find(handle) {
            Some(entry) => value.cast::<usize, true>().set(entry.2).and_then(|()| flag.set(1)),
            None => rank.keys.get(handle).and_then(|_| flag.set(0)),
        }
    }

    fn delete(&self, rank: &Rank, owner: i32, handle: i32) -> Outcome {
        let Some((_, key, value)) = self.find(handle) else {
            return rank.keys.get(handle).map(drop);
        };
        if key.delete != 0 {
            check_callback(
                rank.program()
                    .call_back(key.delete, &[owner as usize, handle as usize, value, key.extra])?,
            )?;
        }
        self.0.borrow_mut().retain(|entry| entry.0 != handle);
        Ok(())
    }

    /// Deletes them, newest first.
    pub(super) fn clear(&self, rank: &Rank, owner: i32) -> Outcome {
        std::iter::from_fn(|| self.0.borrow().last().map(|entry| entry.0))
            .try_for_each(|handle| self.delete(rank, owner, handle))
    }

    pub(super) fn copy_to(&self, rank: &Rank, owner: i32, heir: &Self) -> Outcome {
        let entries = self.0.borrow().clone();
        for (handle, key, value) in entries.into_iter().filter(|entry| entry.1.copy != 0) {
            let (mut copy, mut is_copied) = (0usize, 0i32);
            let places =
                [(&raw mut copy).expose_provenance(), (&raw mut is_copied).expose_provenance()];
            check_callback(rank.program().call_back(
                key.copy,
                &[owner as usize, handle as usize, key.extra, value, places[0], places[1]],
            )?)?;
            if is_copied != 0 {
                heir.0.borrow_mut().push((handle, key, copy));
            }
        }
        Ok(())
    }
}

calls!(
    #[also(MPI_Keyval_create, MPI_Type_create_keyval)]
    fn MPI_Comm_create_keyval(
        rank: &Rank,
        copy: Function<CopyFunction>,
        delete: Function<DeleteFunction>,
        made: Out<i32>,
        extra: Out<Void>,
    ) {
        made.set(rank.keys.add(Key {
            copy: copy.address(),
            delete: delete.address(),
            extra: extra.address(),
        }))
    }

    #[also(MPI_Keyval_free, MPI_Type_free_keyval)]
    fn MPI_Comm_free_keyval(rank: &Rank, key: Out<i32>) {
        rank.keys.free(key).map(drop)
    }

    #[also(MPI_Attr_put)]
    fn MPI_Comm_set_attr(rank: &Rank, comm: i32, key: i32, value: Out<Void>) {
        rank.comm(comm)?.attributes.set(rank, comm, key, value.address())
    }

    #[also(MPI_Attr_get)]
    fn MPI_Comm_get_attr(rank: &Rank, comm: i32, key: i32, value: Out<Void>, flag: Out<i32>) {
        let comm = rank.comm(comm)?;
        let predefined: &'static i32 = match key {
            TAG_UB => &i32::MAX,
            HOST => &PROC_NULL,
            IO => &ANY_SOURCE,
            WTIME_IS_GLOBAL => &1,
            LASTUSEDCODE => &ERR_LASTCODE,
            UNIVERSE_SIZE | APPNUM => return flag.set(0),
            _ => return comm.attributes.get(rank, key, value, flag),
        };
        value.cast::<usize, true>().set(std::ptr::from_ref(predefined).expose_provenance())?;
        flag.set(1)
    }

    #[also(MPI_Attr_delete)]
    fn MPI_Comm_delete_attr(rank: &Rank, comm: i32, key: i32) {
        rank.comm(comm)?.attributes.delete(rank, comm, key)
    }

    fn MPI_Type_set_attr(rank: &Rank, datatype: i32, key: i32, value: Out<Void>) {
        rank.datatype(datatype)?.attributes.set(rank, datatype, key, value.address())
    }

    fn MPI_Type_get_attr(rank: &Rank, datatype: i32, key: i32, value: Out<Void>, flag: Out<i32>) {
        rank.datatype(datatype)?.attributes.get(rank, key, value, flag)
    }

    fn MPI_Type_delete_attr(rank: &Rank, datatype: i32, key: i32) {
        rank.datatype(datatype)?.attributes.delete(rank, datatype, key)
    }
);
