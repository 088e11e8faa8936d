//! Starting and ending, errors, and the calls that we declare but lack.

use super::prelude::*;
use super::rank::Phase;
use super::table::FIRST_HANDLE;
use crate::foreign;

opaque!(HandlerFunction = "MPI_Handler_function");

#[derive(Clone, Copy)]
pub(super) enum Handler {
    Fatal,
    Return,
    User(usize),
}

fn handler(rank: &Rank, handle: i32) -> Outcome<Handler> {
    match handle {
        ERRORS_ARE_FATAL | ERRORS_ABORT => Ok(Handler::Fatal),
        ERRORS_RETURN => Ok(Handler::Return),
        _ => Ok(*rank.handlers.get(handle)?),
    }
}

fn check_code(code: i32) -> Outcome {
    ensure!((SUCCESS..=ERR_LASTCODE).contains(&code), ERR_ARG, "{code} is not an error code");
    Ok(())
}

calls!(
    fn MPI_Init(rank: &Rank, _argc: Out<i32>, _argv: Out<Out<Out<u8>>>) {
        ensure!(
            rank.phase.replace(Phase::Running) == Phase::Before,
            ERR_OTHER,
            "MPI was already started"
        );
        Ok(())
    }

    fn MPI_Init_thread(
        rank: &Rank,
        argc: Out<i32>,
        argv: Out<Out<Out<u8>>>,
        required: i32,
        provided: Out<i32>,
    ) {
        MPI_Init(rank, argc, argv)?;
        rank.thread_level.set(required.clamp(THREAD_SINGLE, THREAD_FUNNELED));
        provided.set(rank.thread_level.get())
    }

    fn MPI_Finalize(rank: &Rank) {
        for handle in [COMM_SELF, COMM_WORLD] {
            rank.comms.get(handle)?.attributes.clear(rank, handle)?;
        }
        if rank.endpoint.world.tuning.is_checked && rank.requests.any(Request::is_active) {
            return Err(Fail::Fatal("a request was never completed or freed".into()));
        }
        let unfinished = rank.background.borrow().clone();
        unfinished
            .iter()
            .try_for_each(|request| rank.wait_for_any(std::slice::from_ref(request)))?;
        rank.phase.set(Phase::Finalized);
        Ok(())
    }

    fn MPI_Abort(rank: &Rank, _comm: i32, code: i32) {
        let mut state = rank.endpoint.world.state();
        if !state.is_aborted {
            (state.status, state.is_aborted) = (code, true);
        }
        Err(Fail::Fatal(format!("the program gives up with code {code}")))
    }

    fn gridloom_fail(_: &Rank, cause: In<u8>) {
        Err(Fail::Fatal(String::from_utf8_lossy(&cause.text()?).into()))
    }

    fn MPI_Initialized(rank: &Rank, flag: Out<i32>) {
        flag.set((rank.phase.get() != Phase::Before).into())
    }

    fn MPI_Finalized(rank: &Rank, flag: Out<i32>) {
        flag.set((rank.phase.get() == Phase::Finalized).into())
    }

    fn MPI_Query_thread(rank: &Rank, provided: Out<i32>) {
        provided.set(rank.thread_level.get())
    }

    fn MPI_Get_version(_: &Rank, version: Out<i32>, subversion: Out<i32>) {
        version.set(3)?;
        subversion.set(1)
    }

    fn MPI_Get_library_version(_: &Rank, version: Out<u8>, size: Out<i32>) {
        let text = concat!("Gridloom ", env!("CARGO_PKG_VERSION"));
        size.set(version.set_text(text.as_bytes(), MAX_LIBRARY_VERSION_STRING)?)
    }

    fn MPI_Get_processor_name(rank: &Rank, name: Out<u8>, size: Out<i32>) {
        size.set(name.set_text(rank.endpoint.process.host_name().as_bytes(), MAX_PROCESSOR_NAME)?)
    }

    fn MPI_Alloc_mem(_: &Rank, size: isize, _info: i32, block: Out<Void>) {
        let address = foreign::allocate(size as usize);
        ensure!(address != 0, ERR_NO_MEM, "no room for {size} bytes");
        block.cast::<usize, true>().set(address)
    }

    fn MPI_Free_mem(_: &Rank, block: Out<Void>) {
        foreign::free(block);
        Ok(())
    }

    fn MPI_Error_class(_: &Rank, code: i32, class: Out<i32>) {
        check_code(code)?;
        class.set(code)
    }

    fn MPI_Error_string(_: &Rank, code: i32, text: Out<u8>, size: Out<i32>) {
        check_code(code)?;
        size.set(text.set_text(name_in(ERRORS, code).as_bytes(), MAX_ERROR_STRING)?)
    }

    #[also(MPI_Errhandler_create)]
    fn MPI_Comm_create_errhandler(
        rank: &Rank,
        function: Function<HandlerFunction>,
        made: Out<i32>,
    ) {
        ensure!(!function.is_null(), ERR_ARG, "the function is null");
        made.set(rank.handlers.add(Handler::User(function.address())))
    }

    #[also(MPI_Errhandler_set)]
    fn MPI_Comm_set_errhandler(rank: &Rank, comm: i32, chosen: i32) {
        rank.comm(comm)?.handler.set(handler(rank, chosen)?);
        Ok(())
    }

    #[also(MPI_Errhandler_get)]
    fn MPI_Comm_get_errhandler(rank: &Rank, comm: i32, found: Out<i32>) {
        found.set(match rank.comm(comm)?.handler.get() {
            Handler::Fatal => ERRORS_ARE_FATAL,
            Handler::Return => ERRORS_RETURN,
            user => rank.handlers.add(user),
        })
    }

    fn MPI_Comm_call_errhandler(rank: &Rank, comm: i32, code: i32) {
        rank.comm(comm)?;
        rank.raise(code, "the program raises an error".into())
    }

    fn MPI_Errhandler_free(rank: &Rank, place: Out<i32>) {
        handler(rank, place.get()?)?;
        if place.get()? < FIRST_HANDLE {
            place.set(ERRHANDLER_NULL)
        } else {
            rank.handlers.free(place).map(drop)
        }
    }

    // Libraries often mention windows in code that never runs. These stop the job if it does.
    fn MPI_Win_create(
        _: &Rank,
        _base: Out<Void>,
        _size: isize,
        _unit: i32,
        _info: i32,
        _comm: i32,
        _made: Out<i32>,
    ) {
        Err(Fail::Fatal("Gridloom has no one-sided communication".into()))
    }

    fn MPI_Win_free(_: &Rank, _window: Out<i32>) {
        Err(Fail::Fatal("Gridloom has no one-sided communication".into()))
    }
);
