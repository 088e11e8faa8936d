//! Info objects. They hold their hints, which no call heeds.

use super::prelude::*;
use crate::Map;

pub(super) type Info = RefCell<Map<Vec<u8>, Vec<u8>>>;

fn info(rank: &Rank, handle: i32) -> Outcome<Rc<Info>> {
    if handle == INFO_ENV { Ok(Rc::default()) } else { rank.infos.get(handle) }
}

calls!(
    fn MPI_Info_create(rank: &Rank, made: Out<i32>) {
        made.set(rank.infos.add(Info::default()))
    }

    fn MPI_Info_dup(rank: &Rank, handle: i32, made: Out<i32>) {
        made.set(rank.infos.add(Info::clone(&*info(rank, handle)?)))
    }

    fn MPI_Info_free(rank: &Rank, place: Out<i32>) {
        rank.infos.free(place).map(drop)
    }

    fn MPI_Info_set(rank: &Rank, handle: i32, key: In<u8>, value: In<u8>) {
        let (key, value) = (key.text()?, value.text()?);
        ensure!(
            (1..=MAX_INFO_KEY as usize).contains(&key.len()),
            ERR_INFO_KEY,
            "the key is empty or too long"
        );
        ensure!(value.len() <= MAX_INFO_VAL as usize, ERR_INFO_VALUE, "the value is too long");
        rank.infos.get(handle)?.borrow_mut().insert(key, value);
        Ok(())
    }

    fn MPI_Info_delete(rank: &Rank, handle: i32, key: In<u8>) {
        ensure!(
            info(rank, handle)?.borrow_mut().shift_remove(&key.text()?).is_some(),
            ERR_INFO_NOKEY,
            "there is no such key"
        );
        Ok(())
    }

    fn MPI_Info_get(
        rank: &Rank,
        handle: i32,
        key: In<u8>,
        room: i32,
        value: Out<u8>,
        flag: Out<i32>,
    ) {
        let found = info(rank, handle)?.borrow().get(&key.text()?).cloned();
        flag.set(found.is_some().into())?;
        found.map_or(Ok(()), |text| value.set_text(&text, room.saturating_add(1)).map(drop))
    }

    fn MPI_Info_get_valuelen(
        rank: &Rank,
        handle: i32,
        key: In<u8>,
        size: Out<i32>,
        flag: Out<i32>,
    ) {
        let found = info(rank, handle)?.borrow().get(&key.text()?).map(Vec::len);
        flag.set(found.is_some().into())?;
        found.map_or(Ok(()), |found| size.set(found as i32))
    }

    fn MPI_Info_get_nkeys(rank: &Rank, handle: i32, count: Out<i32>) {
        count.set(info(rank, handle)?.borrow().len() as i32)
    }

    fn MPI_Info_get_nthkey(rank: &Rank, handle: i32, index: i32, key: Out<u8>) {
        let found = info(rank, handle)?.borrow().keys().nth(index as usize).cloned();
        let found =
            found.ok_or_else(|| Fail::Error(ERR_ARG, format!("there is no key {index}")))?;
        key.set_text(&found, MAX_INFO_KEY + 1).map(drop)
    }

    fn MPI_Comm_set_info(rank: &Rank, comm: i32, _hints: i32) {
        rank.comm(comm).map(drop)
    }

    fn MPI_Comm_get_info(rank: &Rank, comm: i32, in_use: Out<i32>) {
        rank.comm(comm)?;
        MPI_Info_create(rank, in_use)
    }
);
