//! The wait and test families, and the other calls on requests.

use smallvec::SmallVec;

use super::prelude::*;
use super::progress::State;

/// The active requests of one of the program's arrays.
struct Batch<'a> {
    rank: &'a Rank,
    handles: Out<i32>,
    indexes: SmallVec<[usize; 8]>,
    requests: SmallVec<[Rc<Request>; 8]>,
}

impl<'a> Batch<'a> {
    fn new(rank: &'a Rank, count: i32, handles: Out<i32>) -> Outcome<Self> {
        let mut batch = Self { rank, handles, indexes: SmallVec::new(), requests: SmallVec::new() };
        for index in 0..length(count)? {
            let handle = handles.at(index).get()?;
            let request =
                (handle != REQUEST_NULL).then(|| rank.requests.get(handle)).transpose()?;
            if let Some(request) = request.filter(|request| request.is_active()) {
                batch.indexes.push(index);
                batch.requests.push(request);
            }
        }
        Ok(batch)
    }

    fn done(&self) -> impl Iterator<Item = usize> {
        (0..self.requests.len()).filter(|&member| self.requests[member].is_done())
    }

    fn test(&self, wanted: usize) -> Outcome<bool> {
        let delay = self.rank.endpoint.world.tuning.test_delay;
        let is_ready = || self.done().count() >= wanted.min(self.requests.len());
        let is_ready = self.rank.poll(delay, &self.requests, is_ready)?;
        if !is_ready {
            self.rank.remark(|| "finds nothing ready".into());
        }
        Ok(is_ready)
    }

    fn retire(&self, member: usize, status: Out<Status>) -> Outcome {
        if self.requests[member].starter.is_none() {
            self.rank.requests.free(self.handles.at(self.indexes[member]))?;
        }
        self.rank.harvest(&self.requests[member], status)
    }

    fn retire_first(&self, index: Out<i32>, status: Out<Status>) -> Outcome {
        let first = self.done().next();
        if !index.is_null() {
            index.set(first.map_or(UNDEFINED, |member| self.indexes[member] as i32))?;
        }
        match first {
            Some(member) => self.retire(member, status),
            None if self.requests.is_empty() && !status.is_null() => status.set(Status::EMPTY),
            None => Ok(()),
        }
    }

    /// Retires members into their statuses, which also get the error of each.
    fn retire_each(&self, members: impl Iterator<Item = (usize, Out<Status>)>) -> Outcome {
        let mut failure = Ok(());
        for (member, status) in members {
            let error = match self.retire(member, status) {
                Err(Fail::Error(class, cause)) => {
                    failure = failure.and(Err(Fail::Error(ERR_IN_STATUS, cause)));
                    class
                }
                other => other.map(|()| SUCCESS)?,
            };
            if !status.is_null() {
                status.set(Status { error, ..status.get()? })?;
            }
        }
        failure
    }

    fn retire_all(&self, count: i32, statuses: Out<Status>) -> Outcome {
        if !statuses.is_null() {
            statuses.fill((0..count).map(|_| Status::EMPTY))?;
        }
        self.retire_each(self.indexes.iter().map(|&index| statuses.at(index)).enumerate())
    }

    fn retire_some(&self, found: Out<i32>, indexes: Out<i32>, statuses: Out<Status>) -> Outcome {
        // Any number of the others may have ended too.
        if self.rank.endpoint.world.tuning.is_checked && self.done().next().is_some() {
            self.rank.race(&self.requests, None, || self.done().count() == self.requests.len())?;
        }
        let done: Vec<_> = self.done().collect();
        found.set(if self.requests.is_empty() { UNDEFINED } else { done.len() as i32 })?;
        indexes.fill(done.iter().map(|&member| self.indexes[member] as i32))?;
        self.retire_each(done.into_iter().zip((0..).map(|place| statuses.at(place))))
    }
}

calls!(
    fn MPI_Wait(rank: &Rank, request: Out<i32>, status: Out<Status>) {
        MPI_Waitany(rank, 1, request, Out::to(0), status)
    }

    fn MPI_Test(rank: &Rank, request: Out<i32>, flag: Out<i32>, status: Out<Status>) {
        MPI_Testany(rank, 1, request, Out::to(0), flag, status)
    }

    fn MPI_Waitany(
        rank: &Rank,
        count: i32,
        requests: Out<i32>,
        index: Out<i32>,
        status: Out<Status>,
    ) {
        let batch = Batch::new(rank, count, requests)?;
        rank.wait_for_any(&batch.requests)?;
        batch.retire_first(index, status)
    }

    fn MPI_Testany(
        rank: &Rank,
        count: i32,
        requests: Out<i32>,
        index: Out<i32>,
        flag: Out<i32>,
        status: Out<Status>,
    ) {
        let batch = Batch::new(rank, count, requests)?;
        flag.set(batch.test(1)?.into())?;
        batch.retire_first(index, status)
    }

    fn MPI_Waitall(rank: &Rank, count: i32, requests: Out<i32>, statuses: Out<Status>) {
        let batch = Batch::new(rank, count, requests)?;
        rank.wait_for_latest(&batch.requests)?;
        batch.requests.chunks(1).try_for_each(|request| rank.wait_for_any(request))?;
        batch.retire_all(count, statuses)
    }

    fn MPI_Testall(
        rank: &Rank,
        count: i32,
        requests: Out<i32>,
        flag: Out<i32>,
        statuses: Out<Status>,
    ) {
        let batch = Batch::new(rank, count, requests)?;
        let are_done = batch.test(usize::MAX)?;
        flag.set(are_done.into())?;
        if are_done { batch.retire_all(count, statuses) } else { Ok(()) }
    }

    fn MPI_Waitsome(
        rank: &Rank,
        count: i32,
        requests: Out<i32>,
        found: Out<i32>,
        indexes: Out<i32>,
        statuses: Out<Status>,
    ) {
        let batch = Batch::new(rank, count, requests)?;
        rank.wait_for_any(&batch.requests)?;
        batch.retire_some(found, indexes, statuses)
    }

    fn MPI_Testsome(
        rank: &Rank,
        count: i32,
        requests: Out<i32>,
        found: Out<i32>,
        indexes: Out<i32>,
        statuses: Out<Status>,
    ) {
        let batch = Batch::new(rank, count, requests)?;
        batch.test(1)?;
        batch.retire_some(found, indexes, statuses)
    }

    fn MPI_Request_get_status(rank: &Rank, request: i32, flag: Out<i32>, status: Out<Status>) {
        let batch = Batch::new(rank, 1, Out::to(std::ptr::from_ref(&request).expose_provenance()))?;
        flag.set(batch.test(1)?.into())?;
        match batch.requests.first().map(|request| request.state.borrow()).as_deref() {
            Some(State::Done(result, _)) => result.report(status),
            Some(_) => Ok(()),
            None => batch.retire_first(Out::to(0), status),
        }
    }

    fn MPI_Request_free(rank: &Rank, request: Out<i32>) {
        rank.background.borrow_mut().push(rank.requests.free(request)?);
        rank.progress(&[])
    }

    fn MPI_Cancel(rank: &Rank, request: Out<i32>) {
        let request = rank.requests.get(request.get()?)?;
        if matches!(*request.state.borrow(), State::Collective(_)) {
            return Err(Fail::Error(ERR_REQUEST, "a collective cannot be cancelled".into()));
        }
        let cancelled = State::Done(Status { cancelled: 1, ..Status::EMPTY }, Ok(()));
        request.state.replace(match request.state.take() {
            State::Exchanging(exchange, buffer) => rank
                .endpoint
                .cancel(exchange)?
                .map_or(cancelled, |late| State::Exchanging(late, buffer)),
            other => other,
        });
        Ok(())
    }

    fn MPI_Start(rank: &Rank, request: Out<i32>) {
        let request = rank.requests.get(request.get()?)?;
        let starter = request.starter.as_ref().filter(|_| !request.is_active());
        let starter = starter.ok_or_else(|| {
            Fail::Error(ERR_REQUEST, "the request is active, or not persistent".into())
        })?;
        request.state.replace(starter(rank)?);
        if matches!(*request.state.borrow(), State::Collective(_)) {
            rank.background.borrow_mut().push(request);
            rank.progress(&[])?;
        }
        Ok(())
    }

    fn MPI_Startall(rank: &Rank, count: i32, requests: Out<i32>) {
        (0..length(count)?).try_for_each(|index| MPI_Start(rank, requests.at(index)))
    }

    fn MPI_Test_cancelled(_: &Rank, status: In<Status>, flag: Out<i32>) {
        flag.set(status.get()?.cancelled)
    }

    fn MPI_Status_set_cancelled(_: &Rank, status: Out<Status>, flag: i32) {
        status.set(Status { cancelled: (flag != 0).into(), ..status.get()? })
    }
);
