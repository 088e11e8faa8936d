//! Point-to-point orders, receives and probes.

use gridloom_msg::Handle;

use super::prelude::*;
use super::progress::State;
use crate::checked;
use crate::endpoint::Mode;
use crate::exchange::Wait;
use crate::matching::Label;

/// A checked send or receive, which has not started.
pub(super) struct Order {
    comm: Rc<Comm>,
    buffer: Region,
    peer: i32,
    tag: i32,
    /// `None` for a receive.
    mode: Option<Mode>,
    /// The buffer of a send stays as it is until the send ends.
    may_lend: bool,
}

fn check(comm: &Comm, peer: i32, tag: i32, receives: bool) -> Outcome {
    let size = comm.peers().len();
    let is_special = peer == PROC_NULL || (receives && peer == ANY_SOURCE);
    ensure!(
        is_special || (peer as usize) < size,
        ERR_RANK,
        "there is no rank {peer} in a communicator of {size}"
    );
    ensure!(tag >= 0 || (receives && tag == ANY_TAG), ERR_TAG, "the tag {tag} is negative");
    Ok(())
}

impl Order {
    pub(super) fn new(
        rank: &Rank,
        mode: Option<Mode>,
        (start, count, datatype): (usize, i32, i32),
        peer: i32,
        tag: i32,
        comm: i32,
    ) -> Outcome<Self> {
        let comm = rank.comm(comm)?;
        check(&comm, peer, tag, mode.is_none())?;
        let buffer = Region::new(
            rank,
            start,
            if peer == PROC_NULL { count.min(0) } else { count },
            datatype,
        )?;
        Ok(Self { comm, buffer, peer, tag, mode, may_lend: true })
    }

    pub(super) fn start(&self, rank: &Rank, is_blocking: bool) -> Outcome<State> {
        let label = Label { context: self.comm.context, source: self.peer, tag: self.tag };
        if self.peer == PROC_NULL {
            return Ok(State::Done(Status::NO_PEER, Ok(())));
        }
        let Some(mode) = self.mode else {
            rank.remark(|| format!("asks for {}", Wait::Message(label)));
            let receive = rank.endpoint.receive(label, self.buffer.target(rank));
            return Ok(State::Exchanging(receive, Some(self.buffer.clone())));
        };
        let bytes = self.buffer.bytes();
        if mode == Mode::Buffered {
            let room = rank.attached.get().map_or(0, |(_, size)| size as usize);
            ensure!(
                bytes <= room,
                ERR_BUFFER,
                "the attached buffer holds {room} bytes, not {bytes}"
            );
        }
        rank.remark(|| format!("sends {bytes} bytes to rank {} with tag {}", self.peer, self.tag));
        let content = self.buffer.content(rank, self.may_lend)?;
        let (to, label) =
            (self.comm.peers()[self.peer as usize], Label { source: self.comm.me as i32, ..label });
        Ok(State::Exchanging(
            rank.endpoint.send(to, label, bytes, content, mode, is_blocking)?,
            None,
        ))
    }

    fn request(&self, rank: &Rank, is_blocking: bool) -> Outcome<Rc<Request>> {
        Ok(Request::new(self.comm.clone(), self.start(rank, is_blocking)?))
    }

    /// Starts this send and a receive. If they share a buffer, it is read before it is written.
    fn start_with(self, receive: &Self, rank: &Rank) -> Outcome<(Rc<Request>, Rc<Request>)> {
        if self.buffer.start() == receive.buffer.start() {
            let send = Self { may_lend: false, ..self }.request(rank, false)?;
            return Ok((send, receive.request(rank, false)?));
        }
        let receive = receive.request(rank, false)?;
        Ok((self.request(rank, false)?, receive))
    }

    pub(super) fn now(self, rank: &Rank, status: Out<Status>) -> Outcome {
        rank.complete(&self.request(rank, true)?, status)
    }

    pub(super) fn later(self, rank: &Rank, request: Out<i32>) -> Outcome {
        request.set(rank.requests.add(self.request(rank, false)?))
    }

    pub(super) fn persist(self, rank: &Rank, request: Out<i32>) -> Outcome {
        request.set(
            rank.requests
                .add(Request::persistent(self.comm.clone(), move |rank| self.start(rank, false))),
        )
    }
}

/// The label and size of the message that a receive would take. If it `waits`, there is one.
fn look(rank: &Rank, wanted: Label, waits: bool) -> Outcome<Option<(Label, usize)>> {
    let endpoint = &rank.endpoint;
    let await_end = |handle: &Handle| -> Outcome {
        while !handle.needs_no_wait() {
            rank.pause(&[], &[handle])?;
            rank.progress(&[])?;
        }
        Ok(())
    };
    if endpoint.world.tuning.is_checked {
        let probe = endpoint.probe_checked(wanted);
        if waits {
            endpoint.waits.replace(vec![Wait::Message(wanted)]);
            await_end(probe.as_ref())?;
        }
        let has_seen = rank.race(&[], Some(probe.as_ref()), || probe.as_ref().needs_no_wait())?;
        return Ok(if has_seen { probe.wait()?.map(checked::unpack) } else { None });
    }
    if !waits {
        rank.poll(endpoint.world.tuning.probe_delay, &[], || endpoint.probe(wanted).is_some())?;
    }
    // The sender may cancel it between the bell and this turn.
    while waits && endpoint.probe(wanted).is_none() {
        let bell = endpoint.watch(wanted);
        await_end(bell.as_ref())?;
        bell.wait()?.consume();
    }
    endpoint.record_probe(wanted);
    Ok(endpoint.probe(wanted))
}

/// Looks for a message. With no `flag` it waits for one; with a `message` it claims it.
fn probe(
    rank: &Rank,
    (source, tag, comm): (i32, i32, i32),
    flag: Option<Out<i32>>,
    message: Option<Out<i32>>,
    status: Out<Status>,
) -> Outcome {
    let comm = rank.comm(comm)?;
    check(&comm, source, tag, true)?;
    let found = match source {
        PROC_NULL => Some((MESSAGE_NO_PROC, Status::NO_PEER)),
        _ => look(rank, Label { context: comm.context, source, tag }, flag.is_none())?.map(
            |(label, bytes)| {
                rank.remark(|| format!("finds {}", Wait::Message(label)));
                let claim = |_| rank.messages.add((rank.endpoint.claim(label, None).into(), comm));
                let status = Status {
                    source: label.source,
                    tag: label.tag,
                    bytes: bytes as i64,
                    ..Status::EMPTY
                };
                (message.map_or(MESSAGE_NULL, claim), status)
            },
        ),
    };
    if found.is_none() {
        rank.remark(|| "finds nothing".into());
    }
    flag.map_or(Ok(()), |flag| flag.set(found.is_some().into()))?;
    message.map_or(Ok(()), |message| message.set(found.map_or(MESSAGE_NULL, |found| found.0)))?;
    found.map_or(Ok(()), |found| found.1.report(status))
}

fn receive_claimed(
    rank: &Rank,
    buffer: Out<Void>,
    count: i32,
    datatype: i32,
    message: Out<i32>,
) -> Outcome<Rc<Request>> {
    if message.get()? == MESSAGE_NO_PROC {
        message.set(MESSAGE_NULL)?;
        return Ok(Request::new(rank.comm(COMM_SELF)?, State::Done(Status::NO_PEER, Ok(()))));
    }
    let buffer = Region::new(rank, buffer.address(), count, datatype)?;
    let (claim, comm) = &*rank.messages.free(message)?;
    let claim = claim.take().expect("a message's handle is freed once");
    Ok(Request::new(
        comm.clone(),
        State::Exchanging(rank.endpoint.receive_claimed(claim), Some(buffer)),
    ))
}

calls!(
    fn MPI_Recv(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        from: i32,
        tag: i32,
        comm: i32,
        status: Out<Status>,
    ) {
        Order::new(rank, None, (buffer.address(), count, datatype), from, tag, comm)?
            .now(rank, status)
    }

    fn MPI_Irecv(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        from: i32,
        tag: i32,
        comm: i32,
        request: Out<i32>,
    ) {
        Order::new(rank, None, (buffer.address(), count, datatype), from, tag, comm)?
            .later(rank, request)
    }

    fn MPI_Recv_init(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        from: i32,
        tag: i32,
        comm: i32,
        request: Out<i32>,
    ) {
        Order::new(rank, None, (buffer.address(), count, datatype), from, tag, comm)?
            .persist(rank, request)
    }

    fn MPI_Sendrecv(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        to: i32,
        sent_tag: i32,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        from: i32,
        tag: i32,
        comm: i32,
        status: Out<Status>,
    ) {
        let send = Order::new(
            rank,
            Some(Mode::Standard),
            (sent.address(), sent_count, sent_type),
            to,
            sent_tag,
            comm,
        )?;
        let receive = Order::new(rank, None, (buffer.address(), count, datatype), from, tag, comm)?;
        let (send, receive) = send.start_with(&receive, rank)?;
        rank.complete(&send, Out::to(0))?;
        rank.complete(&receive, status)
    }

    fn MPI_Sendrecv_replace(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        to: i32,
        sent_tag: i32,
        from: i32,
        tag: i32,
        comm: i32,
        status: Out<Status>,
    ) {
        MPI_Sendrecv(
            rank,
            buffer.cast(),
            count,
            datatype,
            to,
            sent_tag,
            buffer,
            count,
            datatype,
            from,
            tag,
            comm,
            status,
        )
    }

    fn MPI_Isendrecv(
        rank: &Rank,
        sent: In<Void>,
        sent_count: i32,
        sent_type: i32,
        to: i32,
        sent_tag: i32,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        from: i32,
        tag: i32,
        comm: i32,
        request: Out<i32>,
    ) {
        let send = Order::new(
            rank,
            Some(Mode::Standard),
            (sent.address(), sent_count, sent_type),
            to,
            sent_tag,
            comm,
        )?;
        let receive = Order::new(rank, None, (buffer.address(), count, datatype), from, tag, comm)?;
        // The send copies its data, so the request need not wait for it.
        let (send, receive) = Order { may_lend: false, ..send }.start_with(&receive, rank)?;
        rank.background.borrow_mut().push(send);
        request.set(rank.requests.add(receive))
    }

    fn MPI_Isendrecv_replace(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        to: i32,
        sent_tag: i32,
        from: i32,
        tag: i32,
        comm: i32,
        request: Out<i32>,
    ) {
        MPI_Isendrecv(
            rank,
            buffer.cast(),
            count,
            datatype,
            to,
            sent_tag,
            buffer,
            count,
            datatype,
            from,
            tag,
            comm,
            request,
        )
    }

    fn MPI_Probe(rank: &Rank, from: i32, tag: i32, comm: i32, status: Out<Status>) {
        probe(rank, (from, tag, comm), None, None, status)
    }

    fn MPI_Iprobe(
        rank: &Rank,
        from: i32,
        tag: i32,
        comm: i32,
        flag: Out<i32>,
        status: Out<Status>,
    ) {
        probe(rank, (from, tag, comm), Some(flag), None, status)
    }

    fn MPI_Mprobe(
        rank: &Rank,
        from: i32,
        tag: i32,
        comm: i32,
        message: Out<i32>,
        status: Out<Status>,
    ) {
        probe(rank, (from, tag, comm), None, Some(message), status)
    }

    fn MPI_Improbe(
        rank: &Rank,
        from: i32,
        tag: i32,
        comm: i32,
        flag: Out<i32>,
        message: Out<i32>,
        status: Out<Status>,
    ) {
        probe(rank, (from, tag, comm), Some(flag), Some(message), status)
    }

    fn MPI_Mrecv(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        message: Out<i32>,
        status: Out<Status>,
    ) {
        rank.complete(&receive_claimed(rank, buffer, count, datatype, message)?, status)
    }

    fn MPI_Imrecv(
        rank: &Rank,
        buffer: Out<Void>,
        count: i32,
        datatype: i32,
        message: Out<i32>,
        request: Out<i32>,
    ) {
        request.set(rank.requests.add(receive_claimed(rank, buffer, count, datatype, message)?))
    }

    fn MPI_Buffer_attach(rank: &Rank, buffer: Out<Void>, size: i32) {
        ensure!(rank.attached.get().is_none(), ERR_BUFFER, "a buffer is already attached");
        length(size)?;
        rank.attached.set(Some((buffer.address(), size)));
        Ok(())
    }

    fn MPI_Buffer_detach(rank: &Rank, buffer: Out<Void>, size: Out<i32>) {
        let (address, bytes) = rank.attached.take().unwrap_or_default();
        buffer.cast::<usize, true>().set(address)?;
        size.set(bytes)
    }
);
