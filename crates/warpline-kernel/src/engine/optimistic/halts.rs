//! Stops and faults that are not committed yet.
//!
//! The sequential run never gets past one, so no worker starts an event that follows one: such an
//! event might loop for ever, or meet a half-changed state. It is also left out of GVT reports, which
//! lets GVT pass the halt. In turn, a worker that takes a halt back reports it like a message in flight.
//!
//! On a cluster each rank has a board, and the others' changes reach it as mail.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_utils::CachePadded;

use super::post::{Notice, Post};
use crate::engine::Ending;
use crate::engine::threads::lock;
use crate::history::{Halt, Journal};
use crate::time::{Envelope, Moment};
use crate::{Model, StopReason};

/// An event, and its reason to be the last.
pub(super) type Halting<M> = (Envelope<M>, Halt);

/// The history index and the moment of a timeline's halt on the board.
pub(crate) type Posted = Option<(u64, Moment)>;

/// Each timeline's earliest halt, where all can see it.
pub(crate) struct HaltBoard<M: Model> {
    halts: Mutex<Vec<Option<Halting<M>>>>,
    /// Counts the changes. It only says when to take the lock, and a GVT round orders it where that
    /// matters, so accesses are `Relaxed`.
    version: CachePadded<AtomicU64>,
    /// When all LPs are done: the latest event that made one done.
    finish: Mutex<Option<Envelope<M>>>,
}

impl<M: Model> HaltBoard<M> {
    pub(crate) fn new(workers: usize) -> Self {
        let halts = Mutex::new((0..workers).map(|_| None).collect());
        Self { halts, version: CachePadded::default(), finish: Mutex::new(None) }
    }

    /// Shows the earliest halt of `journal` in its `place`. Returns the moment of one that this takes back.
    #[inline]
    pub(crate) fn post(
        &self,
        place: usize,
        posted: &mut Posted,
        journal: &Journal<M>,
    ) -> Option<Moment> {
        let own = journal.halt();
        let identity = own.map(|halt| (halt.entry, halt.envelope.moment()));
        if identity == *posted {
            return None;
        }
        *posted = identity;
        self.replace(place, halting(journal))
    }

    /// Returns the moment of the halt that this takes back.
    pub(super) fn replace(&self, place: usize, halting: Option<Halting<M>>) -> Option<Moment> {
        let old = std::mem::replace(&mut lock(&self.halts)[place], halting);
        self.version.fetch_add(1, Ordering::Relaxed);
        old.map(|old| old.0.moment())
    }

    fn earliest(&self) -> Option<Halting<M>> {
        lock(&self.halts).iter().flatten().min_by_key(|halt| &halt.0).cloned()
    }

    pub(crate) fn post_finish(&self, event: Option<&Envelope<M>>) {
        let mut finish = lock(&self.finish);
        *finish = finish.take().max(event.cloned());
    }

    /// The first stop or fault, or the event that left every LP done if that came before.
    pub(crate) fn last_event(&self) -> (Envelope<M>, Ending) {
        let (halt, finish) = (self.earliest(), lock(&self.finish).clone());
        match (halt, finish) {
            (halt, Some(last)) if halt.as_ref().is_none_or(|halt| last.precedes(&halt.0)) => {
                (last, Ending::Over(StopReason::AllDone))
            }
            (Some((last, Halt::Stop)), _) => (last, Ending::Over(StopReason::Stopped)),
            (Some((last, Halt::Fault(fault))), _) => (last, Ending::Failed(fault)),
            (None, _) => unreachable!("the verdict came of a halt or of the last LP's being done"),
        }
    }
}

fn halting<M: Model>(journal: &Journal<M>) -> Option<Halting<M>> {
    journal.halt().map(|halt| (halt.envelope.clone(), halt.what.clone()))
}

/// One worker's view of the board.
pub(crate) struct Gate<M: Model> {
    last: Option<Envelope<M>>,
    version: u64,
    posted: Posted,
}

impl<M: Model> Gate<M> {
    pub(crate) fn new() -> Self {
        Self { last: None, version: 0, posted: None }
    }

    /// The earliest halt of any worker.
    pub(crate) fn last(&self) -> Option<&Envelope<M>> {
        self.last.as_ref()
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.last.is_none()
    }

    #[inline]
    pub(crate) fn admits(&self, envelope: &Envelope<M>) -> bool {
        self.last.as_ref().is_none_or(|last| !last.precedes(envelope))
    }

    /// Returns whether the board has changed.
    #[inline]
    pub(super) fn update(
        &mut self,
        worker: usize,
        journal: &Journal<M>,
        board: &HaltBoard<M>,
        post: &mut Post<'_, M>,
    ) -> bool {
        let before = self.posted;
        let withdrawn = board.post(worker, &mut self.posted, journal);
        if self.posted != before {
            withdrawn.inspect(|&moment| post.count_as_in_flight(moment));
            let moment = self.posted.iter().map(|posted| posted.1).chain(withdrawn).min();
            let notice = || Notice::Halt { worker, halting: halting(journal) };
            post.announce(moment.unwrap_or(Moment::START), &notice);
        }
        self.refresh(board)
    }

    /// Whether the board has changed since the last look.
    #[inline]
    pub(crate) fn is_stale(&self, board: &HaltBoard<M>) -> bool {
        board.version.load(Ordering::Relaxed) != self.version
    }

    /// Looks at the board, and returns whether it has changed.
    #[inline]
    pub(crate) fn refresh(&mut self, board: &HaltBoard<M>) -> bool {
        let version = board.version.load(Ordering::Relaxed);
        let has_changed = std::mem::replace(&mut self.version, version) != version;
        if has_changed {
            self.last = board.earliest().map(|halt| halt.0);
        }
        has_changed
    }
}
