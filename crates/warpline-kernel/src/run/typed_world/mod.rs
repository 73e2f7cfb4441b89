//! The [`World`] of one model. This and the event loops are all that a model's own crate compiles.

mod building;
mod moving;
mod output;
mod pausing;
mod records;

use std::fmt::Debug;
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::Mutex;
use std::time::Duration;

use super::remote_states::{self, Fetcher};
use super::save::records::{Record, Saved};
use super::world::{Books, PutRecord, Shown};
use super::{Plan, World, start};
use crate::model::output::Spool;
use crate::model::portable::{Codec, CodecError};
use crate::model::{
    Clock, Directory, Envelope, Error, Lp, Model, RemoteStates, Results, Rules, Snapshot, States,
    TimeScale, Timers, Watcher, copy,
};
use crate::runtime::output::Sink;
use crate::runtime::threads::lock;
use crate::runtime::{
    Mailbox, Phase, PhaseOutcome, PhaseSetup, Runnable, ThreadPool, Timeline, Tuner,
};
use crate::scheduler::{self, Engine, PathFinder, Rehearse, Sequential, SliceEnd};
use crate::state::{self, Batch, Checkpoints, Executor, Partition, Placement, Replicas};
use pausing::Exposed;

/// See [`scheduler::start_check`].
pub(super) type StartCheck<M> = for<'a> fn(
    PhantomData<&'a M>,
    &mut Executor<'_, M>,
    &Partition<M>,
    Option<u64>,
) -> Result<Checker<'a, M>, Error>;
type Checker<'a, M> = Box<dyn Rehearse<M> + 'a>;

/// The first argument only says how long the model's type lives, and so the checker may.
pub(super) fn start_check<'a, M: Model<State: Debug, Event: Debug>>(
    _: PhantomData<&'a M>,
    executor: &mut Executor<'_, M>,
    partition: &Partition<M>,
    seed: Option<u64>,
) -> Result<Checker<'a, M>, Error> {
    scheduler::start_check(executor, partition, seed)
}

/// A world's model. Replications share one.
pub(super) enum Held<'m, M> {
    Owned(Box<M>),
    Borrowed(&'m M),
}

impl<M> Deref for Held<'_, M> {
    type Target = M;

    fn deref(&self) -> &M {
        match self {
            Self::Owned(model) => model,
            Self::Borrowed(model) => model,
        }
    }
}

pub(super) struct TypedWorld<'m, M: Model> {
    rules: Rules<M>,
    /// Present if the run saves, resumes or has several ranks.
    codec: Option<Rc<Codec<M>>>,
    watcher: Watcher<'m, M>,
    policy: Checkpoints,
    keeps_hashes: bool,
    /// Present unless the LPs were loaded from records.
    seed: Option<u64>,
    partitions: Vec<Partition<M>>,
    /// Empty partitions, which are kept for their logs' memory.
    spare: Vec<Partition<M>>,
    /// The determinism check, before and after it has started.
    start_check: Option<StartCheck<M>>,
    checker: Option<Checker<'m, M>>,
    exposed: Exposed<M>,
    /// While records come in: each partition's LPs, by slot.
    loading: Vec<Vec<Option<Saved<M>>>>,
    /// See [`Report`](super::Report).
    pub(super) states: Vec<M::State>,
    pub(super) own_states: Vec<(u32, M::State)>,
    /// It comes last, so that it outlives the states and the events.
    model: Held<'m, M>,
}

impl<'m, M: Model> TypedWorld<'m, M> {
    #[inline(never)]
    pub(super) fn new(
        model: Held<'m, M>,
        plan: &Plan,
        codec: Option<Codec<M>>,
        (start_check, watcher): (Option<StartCheck<M>>, Watcher<'m, M>),
    ) -> Self {
        let rules = Rules {
            lps: plan.lps,
            lookahead: model.lookahead(),
            allows_visits: plan.settings.engine != Engine::Conservative,
            reach: (0, plan.lps.saturating_sub(1)),
        };
        Self {
            model,
            rules,
            codec: codec.map(Rc::new),
            watcher,
            policy: plan.settings.checkpoints,
            keeps_hashes: plan.keeps_hashes(),
            seed: Some(plan.settings.seed),
            partitions: Vec::new(),
            spare: Vec::new(),
            start_check,
            checker: None,
            exposed: Exposed::Nothing,
            loading: Vec::new(),
            states: Vec::new(),
            own_states: Vec::new(),
        }
    }

    fn codec(&self) -> Rc<Codec<M>> {
        self.codec.clone().expect("each run that needs a codec has one")
    }

    /// Deals the partitions out to so many `workers`, which each do `job` on theirs.
    #[inline(never)]
    fn on_each_partition(
        &mut self,
        pool: &mut ThreadPool,
        workers: usize,
        job: &(dyn Fn(&mut Partition<M>) + Sync),
    ) -> Result<(), Error> {
        let partitions: Vec<_> = self.partitions.iter_mut().map(Mutex::new).collect();
        pool.run(workers, &|worker| {
            let own = partitions.iter().skip(worker).step_by(workers);
            own.for_each(|partition| job(&mut lock(partition)));
            Ok(())
        })
    }

    /// Replaces the partitions by `count` empty ones.
    #[inline(never)]
    fn reset(&mut self, count: usize) {
        self.partitions.clear();
        self.partitions.resize_with(count, || Partition::new(self.policy));
    }
}

impl<M: Model> World for TypedWorld<'_, M> {
    fn hint(&self, lp: u32, threads: usize) -> Option<usize> {
        self.model.placement(lp, threads)
    }

    fn has_room_for(&self, lps: usize) -> bool {
        std::hint::black_box(&mut Vec::<Lp<M>>::new()).try_reserve_exact(lps).is_ok()
    }

    fn initialise(
        &mut self,
        plan: &Plan,
        placement: &Placement,
        threads: (&mut ThreadPool, usize),
    ) -> Result<Vec<start::Built>, Error> {
        if plan.is_resident {
            let own = placement.own_block();
            self.rules.reach = (own.start, own.end.saturating_sub(1));
        }
        self.build_all(plan, placement, threads)
    }

    fn run_in_order(
        &mut self,
        placement: &Placement,
        (barrier, budget): (u64, u64),
        sink: &mut dyn Sink,
        path_finder: Option<&mut PathFinder>,
    ) -> Result<(SliceEnd, u64), Error> {
        let mut executor = Executor::new(&*self.model, &self.rules);
        executor.watcher = Some(&self.watcher);
        if let Some(start_check) = self.start_check.take() {
            self.checker =
                Some(start_check(PhantomData, &mut executor, &self.partitions[0], self.seed)?);
        }
        // A cancelled event may still be in the queue, and no new one may pass for it.
        executor.effects.incarnation = self.partitions[0].history.incarnation;
        let checker = self.checker.as_mut().map(|checker| &mut **checker as &mut dyn Rehearse<M>);
        let mut sequential =
            Sequential { executor, placement, sink, checker, path_finder, frames: Vec::new() };
        let end = sequential.run_slice(&mut self.partitions[0], barrier, budget)?;
        Ok((end, self.partitions[0].pending.next_time()))
    }

    fn run_phase(
        &mut self,
        placement: &Placement,
        setup: PhaseSetup<'_>,
        tuner: Tuner,
        pool: &mut ThreadPool,
    ) -> Result<Option<PhaseOutcome>, Error> {
        let mailboxes: Vec<_> = self.partitions.iter().map(|_| Mailbox::new()).collect();
        let mut timelines = Vec::with_capacity(mailboxes.len());
        for partition in self.partitions.iter_mut().enumerate() {
            let mut executor = Executor::new(&*self.model, &self.rules);
            executor.watcher = Some(&self.watcher);
            let events = (executor, scheduler::event_loops());
            let mail = (placement, &mailboxes[..], self.codec.as_deref());
            timelines.push(Timeline::new(partition, events, mail, &setup));
        }
        let phase = Phase::new(setup, tuner, mailboxes.iter().map(|it| &it.status).collect());
        let runnables = timelines.iter_mut().map(|timeline| timeline as &mut dyn Runnable);
        scheduler::run_phase(&phase, runnables.collect(), pool)?;
        let outcome = phase.finish();
        // A phase that ends early leaves events in the mail.
        let _muted = Spool::enter(None);
        drop(timelines);
        drop(mailboxes);
        outcome
    }

    fn write_output(&mut self, plan: &Plan, sink: &mut dyn Sink) -> Result<(), Error> {
        self.merge_output(plan.network.as_deref(), sink)
    }

    fn discard_output(&mut self) {
        let _muted = Spool::enter(None);
        self.clear_output();
    }

    fn allows_backups(&self) -> bool {
        !M::has_fixed_addresses()
    }

    fn take_backups(&mut self, pool: &mut ThreadPool) -> Result<Duration, Error> {
        let longest = Mutex::new(Duration::ZERO);
        self.on_each_partition(pool, self.partitions.len(), &|partition| {
            let (time, mut longest) = (partition.take_backup(), lock(&longest));
            *longest = time.max(*longest);
        })?;
        Ok(*lock(&longest))
    }

    fn restore_backups(&mut self, pool: &mut ThreadPool) -> Result<(), Error> {
        self.on_each_partition(pool, self.partitions.len(), &Partition::restore_backup)
    }

    fn has_events(&self) -> bool {
        self.partitions.iter().any(Partition::has_events)
    }

    fn has_payloads(&self) -> bool {
        M::events_own_memory()
    }

    fn event_bytes(&self) -> usize {
        size_of::<M::Event>()
    }

    fn has_timers(&self) -> bool {
        self.partitions.iter().any(|partition| partition.timers.iter().any(Timers::has_pending))
    }

    fn books(&mut self) -> Vec<Books<'_>> {
        let books = self.partitions.iter_mut().map(|partition| Books {
            bytes: size_of_val(&*partition.lps)
                + partition.pending.len() * size_of::<Envelope<M>>(),
            payload_bytes: partition.pending.len()
                * partition.history.intervals.payload_bytes as usize,
            recopying_nanoseconds: partition.history.intervals.recopying_nanoseconds(),
            has_backup: partition.history.has_backup(),
            committed: &mut partition.committed,
            counts: &mut partition.counts,
            profile: &mut partition.profile,
            halt: &mut partition.history.journal.committed_halt,
        });
        books.collect()
    }

    fn clear_logs(&mut self, frees_memory: bool) {
        let _muted = Spool::enter(None);
        self.partitions.iter_mut().for_each(|partition| partition.clear_log(frees_memory));
        self.spare.retain(|_| !frees_memory);
    }

    fn free_logs(&mut self, pool: &mut ThreadPool, workers: usize) -> Result<(), Error> {
        self.on_each_partition(pool, workers, &|partition| partition.clear_log(true))
    }

    fn free_buffers(&mut self) {
        for partition in &mut self.partitions {
            partition.pending.free_buffers();
            (partition.batch, partition.replicas) = (Batch::default(), Replicas::new());
        }
    }

    fn rearrange(
        &mut self,
        placements: (&Placement, &Placement),
        threads: (&mut ThreadPool, usize),
    ) -> Result<u64, Error> {
        self.migrate(placements, threads)
    }

    fn show(
        &self,
        plan: &Plan,
        placement: &Placement,
        time: u64,
        mut results: Option<&mut Results>,
    ) -> Shown {
        let partitions: Vec<_> =
            self.partitions.iter().map(|partition| &partition.lps[..]).collect();
        let name = if results.is_some() { "`finish`" } else { "the observer" };
        remote_states::show((plan, self, placement), (name, time), &mut |link| {
            let fetcher = link.map(|link| Fetcher { link, take: self.codec().states.take });
            let remote = fetcher.as_ref().map(|it| RemoteStates::new(it, placement.partitions()));
            let (now, remote) = (M::Time::from_time_key(time), remote.as_ref());
            let (states, is_observer) = (States::InPlace(&partitions), results.is_none());
            let snapshot = &mut Snapshot { now, states, directory: placement, remote, is_observer };
            match &mut results {
                Some(results) => self.model.finish(snapshot, results),
                None => self.model.observe(snapshot),
            }
        })
    }

    fn compare_orders(&mut self) -> Result<(), Error> {
        let Some(checker) = &mut self.checker else { return Ok(()) };
        checker.compare_orders(&Executor::new(&*self.model, &self.rules))
    }

    fn check_finish(
        &self,
        plan: &Plan,
        placement: &Placement,
        (time, events): (u64, u64),
    ) -> Result<(), Error> {
        let Some(checker) = &self.checker else { return Ok(()) };
        checker.check_finish(
            &Executor::new(&*self.model, &self.rules),
            placement,
            events,
            &mut || {
                let mut results = Results::default();
                let (frames, fate) = self.show(plan, placement, time, Some(&mut results));
                fate.ok().map(|()| (results, frames))
            },
        )
    }

    fn next_observation(&self) -> Option<u64> {
        self.model.next_observation().map(|time| TimeScale::split(time.into()).1)
    }

    fn put_states(
        &self,
        (index, slots, most_bytes): (usize, Range<usize>, usize),
        bytes: &mut Vec<u8>,
    ) -> Result<usize, CodecError> {
        let (lps, mut slot) = (&self.partitions[index].lps, slots.start);
        while slot < slots.end.min(lps.len()) && bytes.len() < most_bytes {
            (self.codec().states.put)(&lps[slot].state, bytes)?;
            slot += 1;
        }
        Ok(slot - slots.start)
    }

    fn put_records(&self, placement: &Placement, put: PutRecord<'_>) -> Result<(), Error> {
        self.put_all(placement, put)
    }

    fn start_loading(&mut self, placement: &Placement) {
        // These states have been serialised, and live on in the records.
        self.partitions.iter_mut().flat_map(|it| it.lps.drain(..)).for_each(copy::discard);
        self.seed = None;
        self.reset(placement.own().len());
        self.loading.resize_with(self.partitions.len(), Vec::new);
    }

    fn load(&mut self, placement: &Placement, record: Record<'_>) -> Result<bool, CodecError> {
        self.load_record(placement, record)
    }

    fn finish_loading(&mut self, placement: &Placement) -> bool {
        self.place_loaded_lps(placement)
    }

    fn gather_states(&mut self, placement: &Placement, has_ranks: bool) {
        self.spare.clear();
        let partitions = self.partitions.drain(..);
        let mut lps: Vec<_> = partitions.map(|partition| partition.lps.into_iter()).collect();
        self.states.reserve_exact(if has_ranks { 0 } else { placement.lps() as usize });
        for id in 0..placement.lps() {
            match placement.own_index(id).and_then(|index| lps[index].next()) {
                Some(lp) if has_ranks => self.own_states.push((id, lp.state)),
                Some(lp) => {
                    state::memory::prepare_push(&mut self.states);
                    self.states.push(lp.state);
                }
                None => {}
            }
        }
    }
}
