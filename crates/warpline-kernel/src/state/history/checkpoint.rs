//! Copying an LP, and putting a copy back.

use std::hint::select_unpredictable;
use std::mem;
use std::time::Instant;

use super::{CHECKPOINT, History, Link, NOTHING};
use crate::model::copy::{self, StateCopy};
use crate::model::output::Spool;
use crate::model::{Counters, Lp, Model};
use crate::state::TimerTables;
use crate::state::memory::{self, Deferred};

/// From this interval on, a branch for each checkpoint costs less than a copy for each event.
const PREDICTABLE_INTERVAL: u32 = 8;

/// A partition's timers, and the slot of the LP in question.
pub(crate) type TimersAt<'a, M> = (&'a TimerTables<M>, usize);

/// An LP as it was before the next node of its chain.
pub(super) struct Checkpoint<M: Model> {
    state: StateCopy<M::State>,
    counters: Counters,
    pub(super) previous: Link,
}

impl<M: Model> History<M> {
    /// Whether a state owns nothing and is small, so that copying it costs next to nothing.
    pub(crate) const IS_PLAIN: bool =
        !mem::needs_drop::<M::State>() && size_of::<M::State>() <= 128;

    /// Adds a checkpoint to the chain of `lp`, or starts the chain with one.
    #[inline(never)]
    pub(crate) fn take_checkpoint(&mut self, lp: &mut Lp<M>, timers: TimersAt<'_, M>) {
        let previous = if lp.countdown < self.floor { NOTHING } else { lp.latest };
        lp.latest = CHECKPOINT | self.used as Link;
        self.copy_and_count(lp, timers, previous);
        lp.countdown = self.floor + self.intervals.current();
    }

    /// The same as [`before_event`](Self::before_event), for where checkpoints may be frequent. Whether one is
    /// due can then not be predicted, so a tiny state is copied in any case, and kept only if it is.
    #[inline(always)]
    pub(crate) fn before_event_in_group(&mut self, lp: &mut Lp<M>, timers: TimersAt<'_, M>) {
        let is_tiny = Self::IS_PLAIN && size_of::<M::State>() <= 32 && timers.0.is_unused();
        let is_always_copied = is_tiny && self.intervals.for_tiny_states() < PREDICTABLE_INTERVAL;
        let Some(spare) = self.checkpoints.get_mut(self.used).filter(|_| is_always_copied) else {
            return self.before_event(lp, timers);
        };
        let (is_due, is_first) = (lp.countdown <= self.floor, lp.countdown < self.floor);
        spare.state.set(&lp.state);
        if Spool::is_written() {
            Spool::discard();
        }
        (spare.counters, spare.previous) =
            (lp.counters, select_unpredictable(is_first, NOTHING, lp.latest));
        lp.latest = select_unpredictable(is_due, CHECKPOINT | self.used as Link, lp.latest);
        let renewed = self.floor + self.intervals.for_tiny_states();
        lp.countdown = select_unpredictable(is_due, renewed, lp.countdown) - 1;
        self.used += usize::from(is_due);
        self.intervals.count_copies(is_first.into(), is_due.into());
    }

    /// Copies `lp` into the next checkpoint, and tells the intervals what that costs.
    #[inline(always)]
    pub(super) fn copy_and_count(&mut self, lp: &Lp<M>, timers: TimersAt<'_, M>, previous: Link) {
        if Self::IS_PLAIN || M::is_small(&lp.state) {
            self.copy(lp, timers, previous);
        } else {
            let start = self.intervals.is_to_time_copy(previous != NOTHING).then(Instant::now);
            let ((), deferred) = Deferred::by(|| memory::mild(|| self.copy(lp, timers, previous)));
            if let Some(start) = start {
                self.intervals.add_timing(start.elapsed(), size_of::<M::State>(), deferred);
            }
        }
        self.intervals.count_copies(u64::from(previous == NOTHING), 1);
    }

    /// Copies the LPs in the slots that are `due`, each with its link. Their states must be
    /// [plain](Self::IS_PLAIN), and no handler may be running.
    #[inline(never)]
    pub(super) fn copy_plain(
        &mut self,
        lps: &[Lp<M>],
        timers: &TimerTables<M>,
        due: &[(u32, Link)],
    ) {
        let (spare, mut reused) = (&mut self.checkpoints[self.used..], 0);
        if timers.is_unused() {
            for (old, &(slot, previous)) in spare.iter_mut().zip(due) {
                let lp = &lps[slot as usize];
                old.state.set(&lp.state);
                (old.counters, old.previous) = (lp.counters, previous);
            }
            reused = spare.len().min(due.len());
        }
        self.used += reused;
        if Spool::is_written() {
            Spool::discard();
        }
        for &(slot, previous) in &due[reused..] {
            self.copy(&lps[slot as usize], (timers, slot as usize), previous);
        }
        let first = due.iter().filter(|due| due.1 == NOTHING).count();
        self.intervals.count_copies(first as u64, due.len() as u64);
    }

    #[inline(always)]
    fn copy(&mut self, lp: &Lp<M>, timers: TimersAt<'_, M>, previous: Link) {
        // A checkpoint for a visit is taken while a handler runs, which may have printed.
        let _muted = Spool::is_written().then(|| Spool::enter(None));
        match self.checkpoints.get_mut(self.used) {
            Some(old) => {
                old.state.set(&lp.state);
                (old.counters, old.previous) = (lp.counters, previous);
            }
            None => {
                let (state, counters) = (StateCopy::of(&lp.state), lp.counters);
                self.checkpoints.push(Checkpoint { state, counters, previous });
            }
        }
        if !timers.0.is_unused() {
            let bytes = self.saved_timers.copy(self.used, timers.0, timers.1);
            self.intervals.add_timers(bytes);
        }
        self.used += 1;
        // What a state's `Clone` or `Drop` prints here is no part of the sequential run.
        if Spool::is_written() {
            Spool::discard();
        }
    }

    /// Gives `lp` the state of the checkpoint with this index. Its chain stays as it is.
    #[inline(never)]
    pub(super) fn restore(
        &self,
        lp: &mut Lp<M>,
        timers: (&mut TimerTables<M>, usize),
        index: usize,
    ) {
        copy::overwrite(&mut lp.state, &self.checkpoints[index].state);
        lp.counters = self.checkpoints[index].counters;
        if !timers.0.is_unused() {
            timers.0.copy(timers.1, &self.saved_timers, index);
        }
    }

    pub(crate) fn state_at(&self, checkpoint: usize) -> &M::State {
        &self.checkpoints[checkpoint].state
    }

    /// Frees the checkpoints' timers. The log must be clear.
    pub(crate) fn forget_timers(&mut self) {
        self.saved_timers = TimerTables::new();
    }
}
