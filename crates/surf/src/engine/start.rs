//! Starting actions.

use std::num::NonZeroU32;

use gridloom_platform::{DiskId, HostId};

use super::{Action, Engine, Kind};
use crate::action::{check_amount, check_positive};
use crate::config::NetworkChoice;
use crate::network::{Context, Estimate, FlowId, Planner, Transfer};
use crate::parallel::Shape;
use crate::{ActionId, Computation, Date, DiskAccess, Observation, ParallelTask, StartError, Work};

impl Engine {
    /// The id that `register` gives next. A model gets it first, in case it refuses the action.
    #[inline]
    fn next_id(&self) -> ActionId {
        let index = self.actions.next_index();
        let generation =
            self.actions.get(index).map_or(NonZeroU32::MIN, |earlier| earlier.generation);
        ActionId { index, generation }
    }

    #[inline]
    fn register(&mut self, id: ActionId, kind: Kind, handle: u32, tag: u64) -> ActionId {
        self.started += 1;
        self.actions.insert(Action {
            tag,
            serial: self.started,
            handle,
            generation: id.generation,
            kind,
            is_running: true,
        });
        id
    }

    /// Starts a computation.
    #[inline]
    pub fn execute(
        &mut self,
        host: HostId,
        work: Computation,
        tag: u64,
    ) -> Result<ActionId, StartError> {
        check_amount("a number of flops", work.flops)?;
        check_positive("a priority", work.priority)?;
        check_positive("a number of threads", work.threads.into())?;
        self.check_on(host)?;
        if let Some(bound) = work.bound {
            self.allow_bound(host, bound)?;
        }
        let (id, flops) = (self.next_id(), work.flops * f64::from(work.threads));
        if self.parallel.is_some() {
            let shape = Shape { amount: flops, threads: work.threads.into(), bound: f64::INFINITY };
            self.start_parallel(&ParallelTask::new().compute(host, flops), shape, tag)?;
        } else {
            let job = self.cpus.start(self.now, id, host, &work);
            self.register(id, Kind::Computation, job, tag);
        }
        self.observers
            .tell(self.now, || Observation::Started(id, tag, Work::Computation(host, flops)));
        Ok(id)
    }

    /// A bound does not scale with a speed profile, so that profile can no longer be integrated.
    pub(super) fn allow_bound(&mut self, host: HostId, bound: f64) -> Result<(), StartError> {
        check_positive("a bound", bound)?;
        if self.parallel.is_some() {
            return Err(StartError::Unsupported(
                "host/model:ptask_L07 has no bounds on computations".into(),
            ));
        }
        self.play_speed_profile(host);
        Ok(())
    }

    /// Starts a transfer, at no more than `rate` bytes a second if that is given.
    ///
    /// Only links matter to it: what a host's failure does to a transfer is for the caller to say.
    #[inline]
    pub fn transfer(
        &mut self,
        from: HostId,
        to: HostId,
        bytes: f64,
        rate: Option<f64>,
        tag: u64,
    ) -> Result<ActionId, StartError> {
        Self::check_size(bytes, rate)?;
        let action = self.next_id();
        if self.parallel.is_some() {
            let shape = Shape {
                amount: bytes,
                threads: 1.0,
                bound: rate.map_or(f64::INFINITY, |rate| rate / bytes),
            };
            self.start_parallel(&ParallelTask::new().transfer(from, to, bytes), shape, tag)?;
        } else {
            let mut net = Context { now: self.now, links: &self.links, endings: &mut self.endings };
            let flow = self.network.start(&mut net, &Transfer { action, from, to, bytes, rate })?;
            self.register(action, Kind::Transfer, flow.0, tag);
        }
        self.observers
            .tell(self.now, || Observation::Started(action, tag, Work::Transfer(from, to, bytes)));
        self.post_endings();
        Ok(action)
    }

    /// As [`transfer`](Self::transfer). If `ahead` is still under way between the same hosts, a model
    /// with connections sends this one right behind it, as the next part of one stream.
    #[doc(hidden)]
    pub fn transfer_behind(
        &mut self,
        ahead: ActionId,
        (from, to): (HostId, HostId),
        bytes: f64,
        tag: u64,
    ) -> Result<ActionId, StartError> {
        let Some((Kind::Transfer, ahead)) = self.running(ahead) else {
            return self.transfer(from, to, bytes, None, tag);
        };
        Self::check_size(bytes, None)?;
        let action = self.next_id();
        let mut net = Context { now: self.now, links: &self.links, endings: &mut self.endings };
        let transfer = Transfer { action, from, to, bytes, rate: None };
        let flow = self.network.start_behind(&mut net, FlowId(ahead), &transfer)?;
        self.register(action, Kind::Transfer, flow.0, tag);
        self.observers
            .tell(self.now, || Observation::Started(action, tag, Work::Transfer(from, to, bytes)));
        self.post_endings();
        Ok(action)
    }

    /// Checks the numbers of a transfer that will start later.
    #[inline]
    #[doc(hidden)]
    pub fn check_size(bytes: f64, rate: Option<f64>) -> Result<(), StartError> {
        check_amount("a number of bytes", bytes)?;
        rate.map_or(Ok(()), |rate| check_positive("a rate", rate))
    }

    /// Checks that the network model could carry a transfer between two hosts.
    pub fn check_route(&mut self, from: HostId, to: HostId) -> Result<(), StartError> {
        match &mut self.parallel {
            Some(parallel) => parallel.find_route(from, to),
            None => self.network.check(from, to),
        }
    }

    /// How long a transfer would take now with the network to itself, and why.
    /// Only the built-in flow models can tell.
    pub fn estimate_transfer(
        &mut self,
        from: HostId,
        to: HostId,
        bytes: f64,
    ) -> Result<Estimate, StartError> {
        Self::check_size(bytes, None)?;
        if self.parameters.network != NetworkChoice::Flow {
            return Err(StartError::Unsupported(
                "only the flow models split a transfer's time into terms".into(),
            ));
        }
        let planner = || Box::new(Planner::new(&self.platform, self.parameters.flow.clone()));
        self.estimator.get_or_insert_with(planner).estimate(&self.links, (from, to), bytes)
    }

    /// Starts reading or writing a disk.
    pub fn access_disk(
        &mut self,
        disk: DiskId,
        access: DiskAccess,
        bytes: f64,
        tag: u64,
    ) -> Result<ActionId, StartError> {
        Self::check_size(bytes, None)?;
        self.check_on(self.platform.disk(disk).host())?;
        let id = self.next_id();
        let job = self.disks.start(self.now, id, self.platform.disk(disk), access, bytes);
        self.observers
            .tell(self.now, || Observation::Started(id, tag, Work::Disk(disk, access, bytes)));
        Ok(self.register(id, Kind::Disk, job, tag))
    }

    /// Starts a parallel task. Its [`remaining`](Self::remaining) amount is a fraction of 1.
    pub fn execute_parallel(
        &mut self,
        task: &ParallelTask,
        tag: u64,
    ) -> Result<ActionId, StartError> {
        for &(host, flops) in &task.computations {
            check_amount("a number of flops", flops)?;
            self.check_on(host)?;
        }
        // The ends of its transfers take part in the task, and so fail it, even with no flops.
        let mut whole = task.clone();
        for &(from, to, bytes) in &task.transfers {
            Self::check_size(bytes, None)?;
            [from, to].into_iter().try_for_each(|host| self.check_on(host))?;
        }
        let ends: indexmap::IndexSet<_> =
            task.transfers.iter().flat_map(|&(from, to, _)| [from, to]).collect();
        whole.computations.extend(ends.into_iter().map(|host| (host, 0.0)));
        let id = self.start_parallel(
            &whole,
            Shape { amount: 1.0, threads: 1.0, bound: f64::INFINITY },
            tag,
        )?;
        self.observers.tell(self.now, || Observation::Started(id, tag, Work::Parallel(task)));
        Ok(id)
    }

    fn start_parallel(
        &mut self,
        task: &ParallelTask,
        shape: Shape,
        tag: u64,
    ) -> Result<ActionId, StartError> {
        let id = self.next_id();
        let parallel = self.parallel.as_mut().ok_or_else(|| {
            StartError::Unsupported("parallel tasks need the setting host/model:ptask_L07".into())
        })?;
        let handle = parallel.start(self.now, &self.links, id, task, shape)?;
        Ok(self.register(id, Kind::Parallel, handle, tag))
    }

    /// Starts an action that only lets time pass. A positive duration lasts at least
    /// `precision/timing`; an infinite one never ends.
    #[inline]
    pub fn sleep(&mut self, seconds: f64, tag: u64) -> Result<ActionId, StartError> {
        let least = if seconds > 0.0 { self.parameters.timing_precision } else { 0.0 };
        self.check_duration(seconds)?;
        Ok(self.timer(Kind::Sleep, self.now.after(seconds.max(least)), tag))
    }

    /// Starts an action that ends at `date`, or at once if that is past.
    pub fn sleep_until(&mut self, date: Date, tag: u64) -> ActionId {
        self.timer(Kind::Sleep, date.max(self.now), tag)
    }

    /// As [`sleep`](Self::sleep), but reported after all else at its date, so that work which ends
    /// exactly on time has not timed out.
    #[inline]
    pub fn deadline(&mut self, seconds: f64, tag: u64) -> Result<ActionId, StartError> {
        self.check_duration(seconds)?;
        Ok(self.timer(Kind::Deadline, self.now.after(seconds), tag))
    }

    #[inline]
    fn check_duration(&self, seconds: f64) -> Result<(), StartError> {
        if seconds.is_nan() { check_amount("a duration", seconds) } else { Ok(()) }
    }

    #[inline]
    fn timer(&mut self, kind: Kind, date: Date, tag: u64) -> ActionId {
        let id = self.next_id();
        self.timers.set(id.index, date);
        if kind == Kind::Sleep {
            self.observers.tell(self.now, || Observation::Started(id, tag, Work::Sleep));
        }
        self.register(id, kind, id.index, tag)
    }

    #[inline]
    pub(super) fn check_on(&self, host: HostId) -> Result<(), StartError> {
        if self.is_on(host) { Ok(()) } else { Err(StartError::HostOff) }
    }
}
