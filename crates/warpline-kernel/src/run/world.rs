//! A model with its partitions, as the code that is compiled once sees it.

use std::ops::Range;
use std::time::Duration;

use super::save::records::Record;
use super::{Plan, start};
use crate::model::portable::CodecError;
use crate::model::{Error, Results};
use crate::runtime::output::Sink;
use crate::runtime::{PhaseOutcome, PhaseSetup, ThreadPool, Tuner};
use crate::scheduler::{PathFinder, SliceEnd};
use crate::state::{Committed, Counts, Halt, Placement, Profile};

/// Takes a record, with the LP that it is for.
pub(super) type PutRecord<'a> = &'a mut dyn FnMut(u32, &[u8]) -> Result<(), Error>;
/// The output of the observer or of `finish`, and its fate.
pub(super) type Shown = (Vec<u8>, Result<(), Error>);

/// The part of a partition that does not depend on the model's types.
pub(super) struct Books<'a> {
    pub(super) committed: &'a mut Committed,
    pub(super) counts: &'a mut Counts,
    pub(super) profile: &'a mut Option<Box<Profile>>,
    pub(super) halt: &'a mut Option<Halt>,
    /// What its LPs and pending events take in place.
    pub(super) bytes: usize,
    /// About what its pending events own on the heap.
    pub(super) payload_bytes: usize,
    /// About how long it would take to copy the LPs of its log anew.
    pub(super) recopying_nanoseconds: f64,
    pub(super) has_backup: bool,
}

/// Between calls, every event that has run is committed. Each `placement` is the one that the
/// partitions have.
pub(super) trait World {
    /// What [`Model::placement`](crate::Model::placement) says.
    fn hint(&self, lp: u32, threads: usize) -> Option<usize>;

    /// Whether there is memory for so many LPs.
    fn has_room_for(&self, lps: usize) -> bool;

    /// Builds the LPs of this process, and puts their first events where they belong.
    fn initialise(
        &mut self,
        plan: &Plan,
        placement: &Placement,
        threads: (&mut ThreadPool, usize),
    ) -> Result<Vec<start::Built>, Error>;

    /// Runs up to `budget` events before `barrier`, in the only partition. Also returns the time of the
    /// next event.
    fn run_in_order(
        &mut self,
        placement: &Placement,
        bounds: (u64, u64),
        sink: &mut dyn Sink,
        path_finder: Option<&mut PathFinder>,
    ) -> Result<(SliceEnd, u64), Error>;

    /// Returns nothing if the partitions must go back to their backups.
    fn run_phase(
        &mut self,
        placement: &Placement,
        setup: PhaseSetup<'_>,
        tuner: Tuner,
        pool: &mut ThreadPool,
    ) -> Result<Option<PhaseOutcome>, Error>;

    /// Writes the output of the last phase, of all ranks, in the order of events.
    fn write_output(&mut self, plan: &Plan, sink: &mut dyn Sink) -> Result<(), Error>;

    /// Forgets the output of the last phase.
    fn discard_output(&mut self);

    /// Whether the partitions may go back to backups. A C model's states cannot.
    fn allows_backups(&self) -> bool;

    /// Gives each partition a backup, on a thread of its own. Returns the longest that one took to copy.
    fn take_backups(&mut self, pool: &mut ThreadPool) -> Result<Duration, Error>;

    fn restore_backups(&mut self, pool: &mut ThreadPool) -> Result<(), Error>;

    /// Whether this process has a pending event, other than a cancelled timer.
    fn has_events(&self) -> bool;

    /// Whether an event may own memory.
    fn has_payloads(&self) -> bool;

    /// The size of an event, without what it owns.
    fn event_bytes(&self) -> usize;

    /// Whether an LP of this process has a pending timer.
    fn has_timers(&self) -> bool;

    /// By partition.
    fn books(&mut self) -> Vec<Books<'_>>;

    /// See [`Partition::clear_log`](crate::state::Partition::clear_log).
    fn clear_logs(&mut self, frees_memory: bool);

    /// Frees the histories on `workers` threads. Those of many LPs take long to free.
    fn free_logs(&mut self, pool: &mut ThreadPool, workers: usize) -> Result<(), Error>;

    /// Frees all other memory that only saves time: spare buffers, and replicas.
    fn free_buffers(&mut self);

    /// Moves the LPs within this process from the first placement to the second, on so many threads. The logs must be
    /// clear. Returns how many changed their partition.
    fn rearrange(
        &mut self,
        placements: (&Placement, &Placement),
        threads: (&mut ThreadPool, usize),
    ) -> Result<u64, Error>;

    /// Shows all states at `time` to `finish` if there are `results` to fill, and else to the observer.
    fn show(
        &self,
        plan: &Plan,
        placement: &Placement,
        time: u64,
        results: Option<&mut Results>,
    ) -> Shown;

    /// In a checked run: see [`Rehearse::compare_orders`](crate::scheduler::Rehearse::compare_orders).
    fn compare_orders(&mut self) -> Result<(), Error>;

    /// In a checked run that has ended at a time after so many events: see
    /// [`Rehearse::check_finish`](crate::scheduler::Rehearse::check_finish).
    fn check_finish(
        &self,
        plan: &Plan,
        placement: &Placement,
        end: (u64, u64),
    ) -> Result<(), Error>;

    /// The time that the model wants its next observation at, if not at the next multiple.
    fn next_observation(&self) -> Option<u64>;

    /// Appends the states that a `request` asks for: the index of a partition of this process, some of its
    /// slots, and the bytes after which no more are wanted. Returns their number.
    fn put_states(
        &self,
        request: (usize, Range<usize>, usize),
        bytes: &mut Vec<u8>,
    ) -> Result<usize, CodecError>;

    /// Makes a record of each LP of this process, in the order of ids, and then of each pending event.
    fn put_records(&self, placement: &Placement, put: PutRecord<'_>) -> Result<(), Error>;

    /// Empties the world, to fill it from records.
    fn start_loading(&mut self, placement: &Placement);

    /// Returns whether the record makes sense.
    fn load(&mut self, placement: &Placement, record: Record<'_>) -> Result<bool, CodecError>;

    /// Returns whether every LP has come.
    fn finish_loading(&mut self, placement: &Placement) -> bool;

    /// Frees all but the final states, and puts those in the order of ids.
    fn gather_states(&mut self, placement: &Placement, has_ranks: bool);
}
