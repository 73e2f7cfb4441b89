//! One LP's timers. The table is checkpointed and rolled back with the LP.
//!
//! Taking an event out of the queue is slow, so most timers never enter it. Only those of the table's
//! earliest time must be *queued*, and the later ones are *held* here. When a queued one comes up, the
//! next are queued. So re-arming a time-out touches only the table: the first time-out stays in the
//! queue, and when it comes up cancelled, it queues the one that is then live.

use std::mem;

use super::ordered::{OrderedMap, TimerId};
use crate::model::{Effects, Envelope, Key, Model, Moment, NEVER};

/// With this many cancelled timers in the queue, an LP takes care not to add more.
const MANY_CANCELLED: u32 = 4;

#[derive(Clone)]
enum Status<E> {
    Held(E),
    Queued,
    /// It is still in the queue.
    Cancelled,
}

/// The running LP, and the moment of its event.
type Sender = (u32, Moment);

/// Its first two fields share a cache line.
#[repr(C, align(32))]
pub(crate) struct Timers<M: Model> {
    /// The held timer that was set last, which is the one most likely to be re-armed.
    newest: Option<(TimerId, M::Event)>,
    /// The first time in `by_time`, or [`NEVER`]. With `newest`, it is all that re-arming reads.
    earliest: u64,
    /// All others. Among those of one time, the held ones come last.
    by_time: OrderedMap<Status<M::Event>>,
    cancelled: u32,
}

impl<M: Model> Timers<M> {
    pub(crate) fn new() -> Self {
        Self { newest: None, earliest: NEVER, by_time: OrderedMap::new(), cancelled: 0 }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_time.first().is_none()
    }

    /// About how much it holds, apart from what its events own.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        (self.by_time.len() + usize::from(self.newest.is_some()))
            * size_of::<(TimerId, Status<M::Event>)>()
    }

    pub(crate) fn has_pending(&self) -> bool {
        self.newest.is_some()
            || self.by_time.iter().any(|(_, status)| !matches!(status, Status::Cancelled))
    }

    /// How many of its events in the queue are cancelled.
    pub(crate) fn cancelled(&self) -> usize {
        self.cancelled as usize
    }

    #[inline]
    pub(super) fn set(
        &mut self,
        id: TimerId,
        event: M::Event,
        sender: Sender,
        effects: &mut Effects<M>,
    ) {
        if self.earliest < id.0 && self.newest.is_none() {
            self.newest = Some((id, event));
        } else {
            self.set_any(id, event, sender, effects);
        }
    }

    /// Moves `newest` in with the others.
    fn file_newest(&mut self) {
        if let Some((id, event)) = self.newest.take() {
            self.by_time.insert(id, Status::Held(event));
        }
    }

    fn note_earliest(&mut self) {
        self.earliest = self.by_time.first().map_or(NEVER, |first| first.0);
    }

    #[inline(never)]
    fn set_any(&mut self, id: TimerId, event: M::Event, sender: Sender, effects: &mut Effects<M>) {
        self.file_newest();
        // A deadline that stays, or comes ever closer, would leave a cancelled event each time that it is
        // re-armed. One that is queued for half-way there lets all those timers be held.
        let halfway = sender.1.time.midpoint(id.0);
        if self.earliest < id.0 {
            self.newest = Some((id, event));
        } else if self.cancelled >= MANY_CANCELLED && halfway > sender.1.time {
            queue((halfway, id.1), event.clone(), sender, effects);
            self.by_time.insert((halfway, id.1), Status::Cancelled);
            self.by_time.insert(id, Status::Held(event));
            self.cancelled += 1;
        } else {
            queue(id, event, sender, effects);
            self.by_time.insert(id, Status::Queued);
        }
        self.note_earliest();
    }

    /// Returns whether the timer was pending.
    #[inline]
    pub(super) fn cancel(&mut self, id: TimerId) -> bool {
        self.newest.take_if(|newest| newest.0 == id).is_some() || self.cancel_any(id)
    }

    #[inline(never)]
    fn cancel_any(&mut self, id: TimerId) -> bool {
        match self.by_time.at_most(id).filter(|found| found.0 == id) {
            Some((_, Status::Held(_))) => self.by_time.remove(id).is_some(),
            Some((_, status @ Status::Queued)) => {
                (*status, self.cancelled) = (Status::Cancelled, self.cancelled + 1);
                true
            }
            _ => false,
        }
    }

    /// Takes note that the queued timer with this `key` has come up, and queues the next. Returns
    /// whether its event is to run.
    #[cold]
    #[inline(never)]
    pub(crate) fn expire(&mut self, key: &Key, effects: &mut Effects<M>) -> bool {
        // A time-out that is re-armed again and again comes here with nothing else in the table.
        if let Some((id, status @ Status::Cancelled)) = self.by_time.only()
            && let Some((next, event)) = self.newest.take()
        {
            (*id, *status, self.earliest, self.cancelled) = (next, Status::Queued, next.0, 0);
            queue(next, event, (key.sender(), key.moment()), effects);
            return false;
        }
        let status = self.by_time.remove((key.time, key.count()));
        self.cancelled -= u32::from(matches!(status, Some(Status::Cancelled)));
        self.file_newest();
        self.note_earliest();
        if let Some((time, _)) = self.by_time.first() {
            let mut last = (time, u64::MAX);
            while let Some((id, status @ Status::Held(_))) = self.by_time.at_most(last)
                && let Status::Held(event) = mem::replace(status, Status::Queued)
            {
                queue(id, event, (key.sender(), key.moment()), effects);
                last = (time, id.1.saturating_sub(1));
            }
        }
        matches!(status, Some(Status::Queued))
    }

    /// Whether the timer with this `key` is in the queue, and not cancelled.
    #[cold]
    pub(crate) fn is_queued(&self, key: &Key) -> bool {
        matches!(self.by_time.get((key.time, key.count())), Some(Status::Queued))
    }

    /// The keys and events of the timers of `lp` that are not in the queue.
    pub(crate) fn held(&self, lp: u32) -> impl Iterator<Item = (Key, &M::Event)> {
        let filed = self.by_time.iter().filter_map(|(id, status)| match status {
            Status::Held(event) => Some((id, event)),
            _ => None,
        });
        let all = filed.chain(self.newest.iter().map(|(id, event)| (id, event)));
        // A timer for the present time is never held, so the depth is 0.
        all.map(move |(&(time, count), event)| (Key::child(Moment::START, time, lp, count), event))
    }

    /// Adds a timer that the caller puts in the queue, to a table that holds none back. Returns whether
    /// it is new.
    #[cold]
    pub(crate) fn add_queued(&mut self, key: &Key) -> bool {
        let is_new = !self.is_queued(key);
        is_new.then(|| self.by_time.insert((key.time, key.count()), Status::Queued));
        self.note_earliest();
        is_new
    }
}

fn queue<M: Model>(id: TimerId, event: M::Event, (lp, now): Sender, effects: &mut Effects<M>) {
    let (key, incarnation) =
        (Key::child(now, id.0, lp, id.1), effects.incarnation | Envelope::<M>::TIMER);
    effects.push(Envelope { key, to: lp, incarnation, event });
}

impl<M: Model> Clone for Timers<M> {
    fn clone(&self) -> Self {
        Self { newest: self.newest.clone(), by_time: self.by_time.clone(), ..*self }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.by_time.clone_from(&source.by_time);
        self.newest.clone_from(&source.newest);
        (self.earliest, self.cancelled) = (source.earliest, source.cancelled);
    }
}
