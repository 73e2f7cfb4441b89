//! One LP's timers. The table is checkpointed and rolled back with the LP.
//!
//! Taking an event out of the queue is slow, so most timers never enter it. Only those of the table's
//! earliest time must be *queued*, and the later ones are *held* here. When a queued one comes up, the
//! next are queued. So re-arming a time-out touches only the table: the first time-out stays in the
//! queue, and when it comes up cancelled, it queues the one that is then live.

use std::mem;

use super::ordered::{OrderedMap, TimerId};
use crate::model::{Effects, Envelope, Key, Model, Moment};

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

pub(crate) struct Timers<M: Model> {
    /// Among those of one time, the held ones come last.
    by_time: OrderedMap<Status<M::Event>>,
    cancelled: u32,
}

impl<M: Model> Timers<M> {
    pub(crate) const fn new() -> Self {
        Self { by_time: OrderedMap::new(), cancelled: 0 }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_time.first().is_none()
    }

    /// About how much it holds, apart from what its events own.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.by_time.len() * size_of::<(TimerId, Status<M::Event>)>()
    }

    pub(crate) fn has_pending(&self) -> bool {
        self.by_time.iter().any(|(_, status)| !matches!(status, Status::Cancelled))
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
        if self.by_time.first().is_some_and(|first| first.0 < id.0) {
            self.by_time.insert(id, Status::Held(event));
        } else {
            self.set_earliest(id, event, sender, effects);
        }
    }

    #[inline(never)]
    fn set_earliest(
        &mut self,
        id: TimerId,
        event: M::Event,
        sender: Sender,
        effects: &mut Effects<M>,
    ) {
        // A deadline that stays, or comes ever closer, would leave a cancelled event each time that it is
        // re-armed. One that is queued for half-way there lets all those timers be held.
        let halfway = sender.1.time.midpoint(id.0);
        if self.cancelled >= MANY_CANCELLED && halfway > sender.1.time {
            queue((halfway, id.1), event.clone(), sender, effects);
            self.by_time.insert((halfway, id.1), Status::Cancelled);
            self.by_time.insert(id, Status::Held(event));
            self.cancelled += 1;
        } else {
            queue(id, event, sender, effects);
            self.by_time.insert(id, Status::Queued);
        }
    }

    /// Returns whether the timer was pending.
    #[inline]
    pub(super) fn cancel(&mut self, id: TimerId) -> bool {
        self.by_time.remove_quickly(id, |status| matches!(status, Status::Held(_)))
            || self.cancel_any(id)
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
        let status = self.by_time.remove((key.time, key.count()));
        self.cancelled -= u32::from(matches!(status, Some(Status::Cancelled)));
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
        // A timer for the present time is never held, so the depth is 0.
        self.by_time.iter().filter_map(move |(&(time, count), status)| match status {
            Status::Held(event) => Some((Key::child(Moment::START, time, lp, count), event)),
            _ => None,
        })
    }

    /// Adds a timer that the caller puts in the queue, to a table that holds none back. Returns whether
    /// it is new.
    #[cold]
    pub(crate) fn add_queued(&mut self, key: &Key) -> bool {
        let is_new = !self.is_queued(key);
        is_new.then(|| self.by_time.insert((key.time, key.count()), Status::Queued));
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
        Self { by_time: self.by_time.clone(), cancelled: self.cancelled }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        self.by_time.clone_from(&source.by_time);
        self.cancelled = source.cancelled;
    }
}
