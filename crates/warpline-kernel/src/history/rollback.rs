//! Undoing an LP's events, newest first, back to a straggler or a cancelled event.

use std::iter;

use super::{AntiMessage, Entry, Router, Saver, Sever, Timeline};
use crate::Model;
use crate::engine::Executor;
use crate::time::{Envelope, Key, Moment};

impl<M: Model, S: Saver<M>> Timeline<M, S> {
    /// Undoes the events of the LP in `slot` that should have followed `straggler`.
    #[cold]
    pub(crate) fn roll_back(
        &mut self,
        slot: usize,
        straggler: &Envelope<M>,
        executor: &Executor<'_, M>,
        router: &mut impl Router<M>,
    ) {
        let premature = self
            .chain(self.lps[slot].latest)
            .take_while(|(_, entry)| straggler.precedes(&entry.envelope));
        if let Some((first, entry)) = premature.last() {
            // A straggler that is addressed to another LP has come on a visit.
            let is_visit = straggler.to != entry.envelope.to;
            let culprit = if is_visit { straggler.to } else { straggler.key.sender() };
            self.statistics.rollbacks += 1;
            let events = self.undo_from(first, true, executor, router);
            executor.recorder.inspect(|recorder| recorder.blame(culprit, events));
        }
    }

    /// The entry of the event that `anti` cancels, if it has run.
    pub(crate) fn find_cancelled(&self, slot: usize, anti: &AntiMessage) -> Option<u64> {
        self.search(slot, &anti.key, |_, entry| {
            AntiMessage::of(&entry.envelope) == *anti && !entry.marks.guest
        })
    }

    /// Undoes the entry that [`find_cancelled`](Self::find_cancelled) found, and those after it.
    pub(crate) fn annihilate(
        &mut self,
        index: u64,
        executor: &Executor<'_, M>,
        router: &mut impl Router<M>,
    ) {
        self.statistics.rollbacks += 1;
        self.undo_from(index, false, executor, router);
    }

    /// The slot of the entry at the ring's tail, if it lies after `next`, the next event to run. Such
    /// an entry, run far too early, keeps all later fossils in the ring.
    pub(crate) fn blocked_tail(&self, next: Moment) -> Option<usize> {
        let tail = self.entries.iter().next()?;
        (!tail.marks.undone && tail.envelope.moment() > next).then_some(tail.slot as usize)
    }

    /// Undoes the entry that [`blocked_tail`](Self::blocked_tail) found, and its LP's later ones.
    pub(crate) fn release_tail(&mut self, executor: &Executor<'_, M>, router: &mut impl Router<M>) {
        self.undo_from(self.entries.start(), true, executor, router);
    }

    /// Undoes every event that is `too_late`, which must hold for all that follow such an event.
    pub(crate) fn rewind(
        &mut self,
        too_late: impl Fn(&Envelope<M>) -> bool,
        executor: &Executor<'_, M>,
        router: &mut impl Router<M>,
    ) {
        for index in self.entries.start()..self.entries.end() {
            if !self.entries[index].marks.undone && too_late(&self.entries[index].envelope) {
                self.undo_from(index, true, executor, router);
            }
        }
    }

    /// The entry of `slot` that has `key` and `matches`.
    pub(super) fn search(
        &self,
        slot: usize,
        key: &Key,
        matches: impl Fn(u64, &Entry<M, S::Saved>) -> bool,
    ) -> Option<u64> {
        (self.chain(self.lps[slot].latest))
            .take_while(|(_, entry)| entry.envelope.moment() >= key.moment())
            .find_map(|(index, entry)| {
                (entry.envelope.key == *key && matches(index, entry)).then_some(index)
            })
    }

    /// The entry at `index` and the same LP's earlier ones, newest first.
    fn chain(&self, index: u64) -> impl Iterator<Item = (u64, &Entry<M, S::Saved>)> {
        let at = |index: u64| Some((index, self.entries.get(index)?));
        iter::successors(at(index), move |(_, entry)| at(entry.previous))
    }

    /// Undoes the entry at `first` and its LP's later ones. The later ones will run again.
    /// Returns how many events that was.
    pub(super) fn undo_from(
        &mut self,
        first: u64,
        first_runs_again: bool,
        executor: &Executor<'_, M>,
        router: &mut impl Router<M>,
    ) -> u64 {
        let undone_before = self.statistics.rolled_back_events;
        self.incarnation = self.incarnation.wrapping_add(1);
        let slot = self.entries[first].slot as usize;
        while self.lps[slot].latest >= first {
            let index = self.lps[slot].latest;
            self.cancel_sends(index, router);
            let entry = &mut self.entries[index];
            entry.marks.undone = true;
            if entry.marks.noted {
                self.journal.undo(index);
            }
            if let Some(link) = entry.marks.linked.then(|| self.links.of(index)).flatten() {
                let (key, attempt) = (entry.envelope.key, link.attempt);
                link.partners.iter().for_each(|&to| router.sever(Sever { key, to, attempt }));
            }
            if !entry.marks.guest && (index != first || first_runs_again) {
                router.requeue(entry.envelope.clone());
            }
            self.lps[slot].latest = entry.previous;
            self.statistics.rolled_back_events += u64::from(!entry.marks.guest);
        }
        let first_undone = &self.entries[first].envelope;
        self.links.sever_readers(slot, |reader| !reader.precedes(first_undone), router);
        self.restore(first, executor);
        let events = self.statistics.rolled_back_events - undone_before;
        executor.recorder.inspect(|recorder| recorder.add_undone(events));
        events
    }

    fn cancel_sends(&mut self, index: u64, router: &mut impl Router<M>) {
        let entry = &self.entries[index];
        let end = self.entries.get(index + 1).map_or(self.sends.end(), |next| next.first_send);
        for (count, send) in (entry.counters.sent..).zip(entry.first_send..end) {
            let sent = &self.sends[send];
            let key = Key::child(entry.envelope.moment(), sent.time, entry.envelope.to, count);
            router.cancel(AntiMessage { key, to: sent.to, incarnation: sent.incarnation });
        }
        self.statistics.anti_messages += end - entry.first_send;
    }

    /// Gives an LP the state that it had before the undone entry at `index`.
    fn restore(&mut self, index: u64, executor: &Executor<'_, M>) {
        let entry = &mut self.entries[index];
        let (slot, previous) = (entry.slot as usize, entry.previous);
        let lp = &mut self.lps[slot];
        lp.counters = entry.counters;
        if self.saver.restore(slot, &mut entry.saved, &mut lp.state) {
            return;
        }

        let mut since_checkpoint = Vec::new();
        let (mut at, mut checkpoint) = (previous, None);
        while let (None, Some(entry)) = (checkpoint, self.entries.get(at)) {
            since_checkpoint.push(&entry.envelope);
            checkpoint = S::checkpoint(&entry.saved).map(|state| (state, entry.counters, &[][..]));
            at = entry.previous;
        }
        let (state, counters, committed) = checkpoint
            .or_else(|| self.saver.committed_checkpoint(slot))
            .expect("an LP's first entry is a checkpoint");
        lp.state.clone_from(state);
        lp.counters = counters;
        self.statistics.coasted_events += (committed.len() + since_checkpoint.len()) as u64;
        executor.coast_forward(lp, committed.iter().chain(since_checkpoint.into_iter().rev()));
    }
}
