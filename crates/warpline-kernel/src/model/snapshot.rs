//! Every LP's committed state at one time.

use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::OnceLock;

use super::{Lp, Model, output};

/// How many remote states [`Snapshot::state`] fetches and caches at a time.
const CHUNK: usize = 256;
/// About how many bytes of remote states [`Snapshot::map`] fetches at a time. It caches none.
const STREAMED_BYTES: usize = 16 << 10;

/// Maps each LP to its partition and slot.
pub(crate) trait Directory: Sync + RefUnwindSafe {
    fn lps(&self) -> u32;

    /// Returns the LP's partition, numbered across all ranks, and its slot in that partition.
    fn locate(&self, lp: u32) -> (usize, usize);

    /// The partitions of this process.
    fn own(&self) -> Range<usize>;

    /// The ids of this process's LPs. Valid only if it has all LPs, or they are placed in
    /// contiguous blocks.
    fn own_block(&self) -> Range<u32>;
}

/// The requests that a snapshot makes of other ranks. A call unwinds if it gets no answer.
pub(crate) trait OtherRanks<S>: Sync + RefUnwindSafe {
    /// How many LPs `partition` has.
    fn count(&self, partition: usize) -> usize;

    /// Fetches the states in `slots` of a partition. Returns at least one, and stops early once
    /// their encoded size exceeds `bytes`.
    fn fetch(&self, partition: usize, slots: Range<usize>, bytes: usize) -> Vec<S>;

    /// The wrapping sum of the values that all ranks give.
    fn sum(&self, value: u64) -> u64;
}

type Chunks<S> = Vec<OnceLock<Vec<S>>>;

/// A cache of the states that have been fetched from other ranks.
pub(crate) struct RemoteStates<'a, S> {
    ranks: &'a dyn OtherRanks<S>,
    by_partition: Vec<OnceLock<Chunks<S>>>,
}

impl<'a, S> RemoteStates<'a, S> {
    pub(crate) fn new(ranks: &'a dyn OtherRanks<S>, partitions: usize) -> Self {
        Self { ranks, by_partition: (0..partitions).map(|_| OnceLock::new()).collect() }
    }

    #[cold]
    fn get(&self, partition: usize, slot: usize) -> &S {
        let chunks = self.by_partition[partition].get_or_init(|| {
            (0..self.ranks.count(partition).div_ceil(CHUNK)).map(|_| OnceLock::new()).collect()
        });
        let first = slot - slot % CHUNK;
        let fetch = || self.ranks.fetch(partition, first..first + CHUNK, usize::MAX);
        &chunks[slot / CHUNK].get_or_init(fetch)[slot % CHUNK]
    }

    /// Returns a state without caching it, for a pass through all LPs in order. `ahead` holds each
    /// partition's prefetched states.
    #[cold]
    fn next(&self, partition: usize, slot: usize, ahead: &mut Vec<VecDeque<S>>) -> S {
        ahead.resize_with(self.by_partition.len(), VecDeque::new);
        if ahead[partition].is_empty() {
            let slots = slot..slot + 16 * CHUNK;
            ahead[partition] = self.ranks.fetch(partition, slots, STREAMED_BYTES).into();
        }
        ahead[partition].pop_front().expect("a rank sends at least one state")
    }
}

/// Where a snapshot finds the states, by partition and slot.
pub(crate) enum States<'a, M: Model> {
    /// In the partitions of this process.
    InPlace(&'a [&'a [Lp<M>]]),
    /// A paused run's partitions have lent their LPs.
    Lent(&'a [Vec<Lp<M>>]),
    /// A paused run on a cluster has copies, for the partitions of all ranks.
    Copied(&'a [Vec<M::State>]),
}

impl<M: Model> Clone for States<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M: Model> Copy for States<'_, M> {}

impl<'a, M: Model> States<'a, M> {
    fn get(self, partition: usize, slot: usize) -> &'a M::State {
        match self {
            Self::InPlace(partitions) => &partitions[partition][slot].state,
            Self::Lent(partitions) => &partitions[partition][slot].state,
            Self::Copied(partitions) => &partitions[partition][slot],
        }
    }
}

/// The committed, mutually consistent states of all LPs, for [`Model::observe`],
/// [`Model::finish`] and the caller of a [paused run](crate::PausedRun::snapshot).
///
/// On a cluster the first two run on rank 0, which keeps a copy of every remote state that they access until
/// they return. If the states do not fit in one rank's memory, use [`map`](Self::map).
///
/// Text printed with `writeln!(snapshot, ..)` takes its place among the events' output.
pub struct Snapshot<'a, M: Model> {
    pub(crate) now: M::Time,
    pub(crate) states: States<'a, M>,
    pub(crate) directory: &'a dyn Directory,
    /// Present on a cluster.
    pub(crate) remote: Option<&'a RemoteStates<'a, M::State>>,
    pub(crate) is_observer: bool,
}

impl<'a, M: Model> Snapshot<'a, M> {
    /// The time of the snapshot.
    pub fn now(&self) -> M::Time {
        self.now
    }

    /// The state of one LP.
    ///
    /// # Panics
    /// If the model has no such LP.
    #[track_caller]
    pub fn state(&self, lp: u32) -> &'a M::State {
        let lps = self.directory.lps();
        assert!(lp < lps, "there is no LP {lp}: the model has {lps} LPs");
        let (partition, slot) = self.directory.locate(lp);
        match self.remote {
            None => self.states.get(partition, slot),
            Some(remote) if !self.directory.own().contains(&partition) => {
                remote.get(partition, slot)
            }
            Some(_) => self.states.get(partition - self.directory.own().start, slot),
        }
    }

    /// All states, in the order of LP ids.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &'a M::State> + Clone + use<'a, M> {
        let Self { now, states, directory, remote, is_observer } = *self;
        let state = move |lp| Self { now, states, directory, remote, is_observer }.state(lp);
        (0..directory.lps()).map(state)
    }

    /// Applies `read` to each state, in the order of LP ids. On a cluster, rank 0 holds only a few
    /// remote states at a time.
    pub fn map<T>(&self, mut read: impl FnMut(&M::State) -> T) -> impl ExactSizeIterator<Item = T> {
        let mut ahead = Vec::new();
        (0..self.directory.lps()).map(move |lp| {
            if let Some(remote) = self.remote
                && let (partition, slot) = self.directory.locate(lp)
                && !self.directory.own().contains(&partition)
            {
                return read(&remote.next(partition, slot, &mut ahead));
            }
            read(self.state(lp))
        })
    }

    /// Adds a point at this time to the series called `name`, for the [report](crate::Report::series)
    /// and the [CSV](crate::Simulation::with_series_csv). Only the run's calls of [`Model::observe`]
    /// record anything.
    pub fn record(&mut self, name: &str, value: f64) {
        if self.is_observer {
            output::point::record(name, value);
        }
    }

    /// For the C APIs, where each rank observes only its own LPs: the ids of this rank's LPs.
    #[doc(hidden)]
    pub fn own_lps(&self) -> Range<u32> {
        self.directory.own_block()
    }

    /// For the C APIs: the wrapping sum of `value` over all ranks.
    #[doc(hidden)]
    pub fn sum(&self, value: u64) -> u64 {
        self.remote.map_or(value, |remote| remote.ranks.sum(value))
    }

    /// Writes to the run's standard output. This is what `write!` and `writeln!` call.
    pub fn write_fmt(&mut self, text: fmt::Arguments<'_>) {
        output::print(text);
    }
}

impl<M: Model> fmt::Debug for Snapshot<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("now", &self.now).finish_non_exhaustive()
    }
}
