//! A rank of a running program: its objects, and what happens around each call.

use std::any::Any;
use std::ffi::OsString;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::attributes::Key;
use super::environment::Handler;
use super::info::Info;
use super::operations::UserOp;
use super::prelude::*;
use super::scale::Meter;
use super::table::Table;
use crate::endpoint::{Claim, Endpoint};
use crate::foreign::Image;
use crate::world::{Members, SELF_CONTEXT, WORLD_CONTEXT};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Before,
    Running,
    Finalized,
}

enum Stop {
    Failed(String),
    /// It was killed, and goes on unwinding once the program's frames are gone.
    Unwinding(Box<dyn Any + Send>),
}

pub(crate) struct Rank {
    pub(super) endpoint: Endpoint,
    pub(super) phase: Cell<Phase>,
    pub(super) thread_level: Cell<i32>,
    pub(super) comms: Table<Comm>,
    pub(super) groups: Table<Members>,
    pub(super) types: Table<Datatype>,
    pub(super) ops: Table<UserOp>,
    pub(super) requests: Table<Request>,
    pub(super) messages: Table<(Cell<Option<Claim>>, Rc<Comm>)>,
    pub(super) keys: Table<Key>,
    pub(super) handlers: Table<Handler>,
    pub(super) infos: Table<Info>,
    /// Requests that advance whenever the rank waits: collectives, and freed ones.
    pub(super) background: RefCell<Vec<Rc<Request>>>,
    /// The address and size of the buffer for buffered sends.
    pub(super) attached: Cell<Option<(usize, i32)>>,
    /// Tests and probes that have failed in a row.
    pub(super) polls: Cell<u32>,
    pub(super) meter: Meter,
    /// The communicator whose handler hears of an error in this call.
    pub(super) blamed: RefCell<Option<Rc<Comm>>>,
    stop: RefCell<Option<Stop>>,
}

/// A count that the program gave.
pub(super) fn length(count: i32) -> Outcome<usize> {
    ensure!(count >= 0, ERR_COUNT, "the count {count} is negative");
    Ok(count as usize)
}

impl Rank {
    /// The body of a rank's process.
    pub(crate) fn run(endpoint: Endpoint, arguments: &[OsString]) -> gridloom_msg::Result {
        let rank = Box::new(Self::new(endpoint));
        rank.endpoint.resume();
        rank.meter.restart(&rank.endpoint);
        let status = rank.program().run(&rank, arguments);
        match rank.stop.take() {
            Some(Stop::Failed(text)) => Err(gridloom_msg::Error::other(text)),
            Some(Stop::Unwinding(payload)) => resume_unwind(payload),
            None if status == 0
                && rank.phase.get() == Phase::Running
                && rank.endpoint.world.tuning.is_checked =>
            {
                Err(gridloom_msg::Error::other("it ended without MPI_Finalize"))
            }
            None => {
                rank.endpoint.process.remark(|| format!("ends with status {status}"));
                let mut state = rank.endpoint.world.state();
                state.ended += 1;
                if state.status == 0 {
                    state.status = status;
                }
                Ok(())
            }
        }
    }

    fn new(endpoint: Endpoint) -> Self {
        let rank = Self {
            phase: Cell::new(Phase::Before),
            thread_level: Cell::new(THREAD_SINGLE),
            comms: Table::new(ERR_COMM, "communicator"),
            groups: Table::new(ERR_GROUP, "group"),
            types: Table::new(ERR_TYPE, "datatype"),
            ops: Table::new(ERR_OP, "operation"),
            requests: Table::new(ERR_REQUEST, "request"),
            messages: Table::new(ERR_REQUEST, "message"),
            keys: Table::new(ERR_KEYVAL, "attribute key"),
            handlers: Table::new(ERR_ARG, "error handler"),
            infos: Table::new(ERR_INFO, "info object"),
            background: RefCell::default(),
            attached: Cell::default(),
            polls: Cell::default(),
            meter: Meter::default(),
            blamed: RefCell::default(),
            stop: RefCell::default(),
            endpoint,
        };
        let (me, everyone) = (rank.endpoint.rank, rank.endpoint.world.everyone.clone());
        for (handle, name, comm) in [
            (COMM_WORLD, "MPI_COMM_WORLD", Comm::new(WORLD_CONTEXT, everyone, None, me as usize)),
            (COMM_SELF, "MPI_COMM_SELF", Comm::new(SELF_CONTEXT, [me].into(), None, 0)),
        ] {
            comm.handle.set(handle);
            comm.name.replace(name.into());
            rank.comms.predefine(handle, comm);
        }
        rank.groups.predefine(GROUP_EMPTY, Members::default());
        rank
    }

    pub(super) fn program(&self) -> &Image {
        self.endpoint.program.as_ref().expect("a rank with calls has a program")
    }

    /// Tells what the call under way does, in a counterexample of the model checker.
    pub(super) fn remark(&self, what: impl FnOnce() -> String) {
        self.endpoint.process.remark(|| format!("{} {}", self.endpoint.call.get(), what()));
    }

    pub(super) fn comm(&self, handle: i32) -> Outcome<Rc<Comm>> {
        let comm = self.comms.get(handle)?;
        self.blamed.borrow_mut().get_or_insert_with(|| comm.clone());
        Ok(comm)
    }

    /// Runs a call: first the computation that led to it, and last the error handler.
    pub(super) fn enter(&self, name: &'static str, body: &dyn Fn() -> Outcome) -> i32 {
        let (outer, blamed) = (self.endpoint.call.replace(name), self.blamed.take());
        let caught = catch_unwind(AssertUnwindSafe(|| {
            let outcome = self
                .check_phase(name)
                .and_then(|()| self.meter.charge(&self.endpoint))
                .and_then(|()| body());
            match outcome {
                Err(Fail::Error(class, cause)) => self.raise(class, cause).map(|()| class),
                other => other.map(|()| SUCCESS),
            }
        }));
        let code = match caught {
            Ok(Ok(code)) => code,
            Ok(Err(Fail::Leave)) => LEAVE,
            Ok(Err(Fail::Fatal(cause) | Fail::Error(_, cause))) => {
                let is_ours = name.starts_with("gridloom_");
                self.stop.replace(Some(Stop::Failed(if is_ours {
                    cause
                } else {
                    format!("{name}: {cause}")
                })));
                LEAVE
            }
            Err(payload) => {
                self.endpoint.resume();
                self.stop.replace(Some(Stop::Unwinding(payload)));
                return LEAVE;
            }
        };
        self.endpoint.call.set(outer);
        self.blamed.replace(blamed);
        self.meter.restart(&self.endpoint);
        code
    }

    fn check_phase(&self, name: &str) -> Outcome {
        const ANY_TIME: [&str; 8] = [
            "MPI_Init",
            "MPI_Finalized",
            "MPI_Get_version",
            "MPI_Get_library",
            "MPI_Abort",
            "MPI_Error_",
            "MPI_Info_",
            "MPI_Get_proc",
        ];
        let when = match self.phase.get() {
            Phase::Running => return Ok(()),
            _ if !name.starts_with("MPI_")
                || ANY_TIME.iter().any(|start| name.starts_with(start)) =>
            {
                return Ok(());
            }
            Phase::Before => "before MPI_Init",
            Phase::Finalized => "after MPI_Finalize",
        };
        Err(Fail::Fatal(format!("it is called {when}")))
    }

    pub(super) fn raise(&self, class: i32, cause: String) -> Outcome {
        let comm = self.blamed.take().map_or_else(|| self.comms.get(COMM_WORLD), Ok)?;
        let handler = comm.handler.get();
        match handler {
            Handler::Fatal => Err(Fail::Fatal(format!("{cause} ({})", name_in(ERRORS, class)))),
            Handler::Return => Ok(()),
            Handler::User(function) => {
                let mut words = [comm.handle.get(), class];
                let start = words.as_mut_ptr().expose_provenance();
                self.program().call_back(function, &[start, start + size_of::<i32>()]).map(drop)
            }
        }
    }
}
