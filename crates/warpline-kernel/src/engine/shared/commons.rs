//! What all workers share: the pool, the units and their inboxes.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use crossbeam_queue::SegQueue;
use crossbeam_utils::CachePadded;

use super::booking::{Bookable, Booking};
use super::lineup::Lineup;
use super::pool::{Pool, Ticket};
use super::post::Message;
use super::unit::Unit;
use crate::Model;
use crate::engine::optimistic::crew::Crew;
use crate::engine::optimistic::halts::HaltBoard;
use crate::engine::threads::{Backoff, lock};
use crate::engine::{Placement, Share};
use crate::history::Saver;
use crate::sync::pin;
use crate::time::{Clock, NEVER};

type BookableUnit<M, S> = CachePadded<Bookable<Unit<M, S>>>;

pub(super) struct Commons<M: Model, S: Saver<M>> {
    pub(super) pool: Pool,
    pub(super) lineup: CachePadded<Lineup<M>>,
    /// Each LP's unit, which it calls a worker, and its slot there.
    pub(super) placement: Placement,
    pub(super) units: Box<[BookableUnit<M, S>]>,
    pub(super) inboxes: Box<[SegQueue<Message<M>>]>,
    /// It has a place for each unit.
    pub(super) halts: HaltBoard<M>,
    /// For each worker that waits for a booking, the time of its event, and otherwise [`NEVER`].
    /// Waiters read it again and again, and it guards no data, so accesses are `Relaxed`.
    pub(super) waiting: Box<[CachePadded<AtomicU64>]>,
    /// The units that are not done, even on speculation. Whoever takes it to zero sees that, and
    /// calls a meeting, so accesses are `Relaxed`.
    unfinished: CachePadded<AtomicUsize>,
    meeting: Mutex<Meeting>,
}

#[derive(Default)]
struct Meeting {
    arrived: usize,
    held: u64,
    answer: bool,
}

impl<M: Model, S: Saver<M>> Commons<M, S> {
    /// Makes a unit of each share.
    pub(super) fn new(
        shares: Vec<Share<M>>,
        placement: Placement,
        workers: usize,
        saver_for: impl Fn(usize) -> S,
    ) -> Self {
        let pool = Pool::new(|rank| M::Time::span(0, rank));
        let (count, mut cursor) = (shares.len(), pool.cursor());
        let unfinished = shares.iter().filter(|share| !share.completion.is_complete()).count();
        let unit = |(index, mut share): (u32, Share<M>)| {
            let mut events = Vec::new();
            share.queue.extract(|_| true, |envelope| events.push(envelope));
            let saver = saver_for(share.lps.len());
            let mut unit = Unit::new(share, saver);
            for envelope in events {
                cursor.insert(Ticket { moment: envelope.moment(), unit: index }, &pin());
                unit.pending.push(envelope);
            }
            Bookable::new(unit).into()
        };
        let units = (0..).zip(shares).map(unit).collect();
        cursor.resize(&pin());
        Self {
            pool,
            lineup: Lineup::new().into(),
            placement,
            units,
            inboxes: (0..count).map(|_| SegQueue::new()).collect(),
            halts: HaltBoard::new(count),
            waiting: (0..workers).map(|_| AtomicU64::new(NEVER).into()).collect(),
            unfinished: AtomicUsize::new(unfinished).into(),
            meeting: Mutex::default(),
        }
    }

    pub(super) fn count_done(&self, is_done: bool) {
        match is_done {
            true => self.unfinished.fetch_sub(1, Ordering::Relaxed),
            false => self.unfinished.fetch_add(1, Ordering::Relaxed),
        };
    }

    pub(super) fn may_be_done(&self) -> bool {
        self.unfinished.load(Ordering::Relaxed) == 0
    }

    /// Every unit in turn, for the one thread that is at work during a meeting or after the run.
    pub(super) fn each_unit(&self) -> impl Iterator<Item = Booking<'_, Unit<M, S>>> {
        self.units.iter().map(|unit| unit.book(0).expect("no worker is running"))
    }

    /// Waits for all workers. The last to arrive answers `question` for them all. There is no
    /// answer if the run fails meanwhile.
    pub(super) fn meet(&self, crew: &Crew<'_, M>, question: impl FnOnce() -> bool) -> Option<bool> {
        let workers = self.waiting.len();
        let (held, is_last) = {
            let mut meeting = lock(&self.meeting);
            meeting.arrived += 1;
            (meeting.held, meeting.arrived == workers)
        };
        if is_last {
            let answer = question();
            *lock(&self.meeting) = Meeting { arrived: 0, held: held + 1, answer };
        }
        let mut backoff = Backoff::new(workers);
        while !crew.has_failed() {
            if let Ok(meeting) = self.meeting.try_lock()
                && meeting.held > held
            {
                return Some(meeting.answer);
            }
            backoff.wait();
        }
        None
    }
}
