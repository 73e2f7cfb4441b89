//! Undoing events: back to a checkpoint, and coasting forward from there.
//!
//! An event that visited another LP can run again only if that LP is at the same place in the order.
//! So the LPs that visits have joined since the log was cleared are a *group*, with one timeline: they
//! are restored together, coast forward together in the order of events, and are rolled back
//! together. An LP that no visit has involved is a group of one.

use std::mem;

use super::{CHECKPOINT, Cancellation, History, INDEX, Link, NOTHING, UNLINKED, VISIT};
use crate::model::fault::Alarm;
use crate::model::output::Spool;
use crate::model::{Clock, Envelope, Lp, Model};
use crate::state::{AntiMessage, Contact, Counts, Executor, Neighbours, Partition, Placement};

/// Says whether an event is to be undone. It must hold for all events that follow such an event.
type TooLate<'a, M> = &'a dyn Fn(&Envelope<M>) -> bool;

/// Buffers that are kept from one rollback to the next.
#[derive(Default)]
pub(super) struct Scratch {
    /// The slots of the group, each with the checkpoint to restore.
    members: Vec<(usize, usize)>,
    /// By slot. It is empty until the first visit, and all false between rollbacks.
    is_member: Vec<bool>,
    /// The group's entries since those checkpoints.
    entries: Vec<u32>,
    contacts: Vec<Contact>,
}

impl Scratch {
    fn join(&mut self, slot: usize, slots: usize) {
        self.is_member.resize(slots, false);
        self.is_member[self.members[0].0] = true;
        if !mem::replace(&mut self.is_member[slot], true) {
            self.members.push((slot, 0));
        }
    }
}

impl<M: Model> Partition<M> {
    /// Undoes the events that are `too_late` in the group of the LP in `slot`, which has a history.
    /// They are pending again, and their cancellations wait in the history. If no event is too late,
    /// this still rebuilds the group's states. The executor must hold no sends.
    #[cold]
    pub(crate) fn roll_back(
        &mut self,
        slot: usize,
        too_late: TooLate<'_, M>,
        (executor, placement): (&mut Executor<'_, M>, &Placement),
        counts: &mut Counts,
    ) {
        let _muted = Spool::enter(None);
        let alarm = mem::replace(&mut executor.alarm, Alarm::silent());
        let mut group = mem::take(&mut self.history.scratch);
        self.history.find_group(&self.lps, slot, too_late, placement, &mut group);
        let Scratch { members, entries, contacts, .. } = &mut group;
        let envelope = |index: u32| &self.history.entries[index as usize].envelope;
        let kept = entries.partition_point(|&index| !too_late(envelope(index)));

        members.iter().for_each(|&(slot, at)| self.history.restore(&mut self.lps[slot], at));
        for &index in &entries[..kept] {
            self.replay(index as usize, (executor, placement), contacts);
            executor.effects.sends.clear();
        }
        counts.coasted_events += kept as u64;
        if members.len() > 1 {
            self.history.intervals.coasted_in_groups += kept as u64;
        }

        // The undone events run once more to show what they sent, between a checkpoint and its restoring.
        members.retain_mut(|(slot, at)| {
            let checkpoint = self.history.shorten_chain(&mut self.lps[*slot], too_late);
            checkpoint.inspect(|&index| *at = index).is_some()
        });
        for &index in &entries[kept..] {
            self.replay(index as usize, (executor, placement), contacts);
            self.undo(index as usize, executor, counts);
        }
        members.iter().for_each(|&(slot, at)| self.history.restore(&mut self.lps[slot], at));

        let Self { history, completion, .. } = self;
        history.journal.finishes.retain(|&(index, slot)| {
            history.entries[index].is_live() || {
                completion.unmark(slot);
                false
            }
        });
        history.incarnation = history.incarnation.wrapping_add(1);
        history.scratch = group;
        executor.effects.drain();
        (executor.effects.incarnation, executor.effects.stop) = (history.incarnation, false);
        executor.alarm = alarm;
    }

    /// Gives an entry's effects to its LPs again, and leaves its sends in the executor.
    #[inline(never)]
    fn replay(
        &mut self,
        index: usize,
        (executor, placement): (&mut Executor<'_, M>, &Placement),
        contacts: &mut Vec<Contact>,
    ) {
        if let Some(at) = self.history.record_of(index) {
            for outcome in &self.history.records[at].outcomes {
                let lp = &mut self.lps[outcome.slot as usize];
                lp.state.clone_from(&outcome.state);
                lp.counters = outcome.counters;
            }
            return;
        }
        let entry = &self.history.entries[index];
        let (id, time) = (entry.envelope.to, entry.envelope.key.time);
        let (lp, mut others) =
            Neighbours::around(&mut self.lps, placement.slot(id), placement, contacts);
        executor.effects.incarnation = entry.incarnation;
        if let Err(unwound) = executor.run_aside(lp, &entry.envelope, &mut others) {
            let time = M::Time::from_time_key(time).into();
            panic!(
                "LP {id} is not deterministic: a second run of its event at time {time} ended in \
                 {unwound:?}"
            );
        }
        contacts.clear();
    }

    /// Cancels what an entry did to others, and makes its event pending. It has just been replayed.
    fn undo(&mut self, index: usize, executor: &mut Executor<'_, M>, counts: &mut Counts) {
        let history = &mut self.history;
        let (key, mut is_guest) = (history.entries[index].envelope.key, false);
        let mut cancel = |anti: AntiMessage| {
            counts.anti_messages += 1;
            history.cancellations.push(Cancellation::Event(anti));
        };
        executor.effects.sends.iter().for_each(|sent| cancel(AntiMessage::of(sent)));
        executor.effects.sends.clear();
        if let Ok(at) = history.records.binary_search_by_key(&(index as u32), |it| it.entry) {
            let (record, attempt) = (&history.records[at], history.records[at].attempt);
            record.sends.iter().copied().for_each(cancel);
            let rendezvous = |&to: &u32| Cancellation::Rendezvous { key, to, attempt };
            history.cancellations.extend(record.partners.iter().map(rendezvous));
            is_guest = record.is_guest;
        }
        history.entries[index].previous = UNLINKED;
        history.is_high_water_loose |= key.time == history.high_water.time;
        if !is_guest {
            self.pending.push(history.entries[index].envelope.clone());
            counts.rolled_back_events += 1;
        }
    }
}

impl<M: Model> History<M> {
    /// Finds the group of the LP in `slot`, the checkpoints to restore, and the entries since, in order.
    fn find_group(
        &self,
        lps: &[Lp<M>],
        slot: usize,
        too_late: TooLate<'_, M>,
        placement: &Placement,
        group: &mut Scratch,
    ) {
        group.entries.clear();
        group.members.clear();
        group.members.push((slot, 0));
        let mut member = 0;
        while let Some(&(slot, _)) = group.members.get(member) {
            let mut link = lps[slot].latest;
            group.members[member].1 = loop {
                let index = (link & INDEX) as usize;
                link = match link & !INDEX {
                    CHECKPOINT => {
                        // A lone LP needs to go back only to before the first event that is too late.
                        let previous = self.checkpoints[index].previous;
                        let is_alone = group.members.len() == 1;
                        if previous == NOTHING || (is_alone && !self.is_late(previous, too_late)) {
                            break index;
                        }
                        previous
                    }
                    VISIT => {
                        let visitor = self.entries[self.visits[index].entry as usize].envelope.to;
                        group.join(placement.slot(visitor), lps.len());
                        self.visits[index].previous
                    }
                    _ => {
                        group.entries.push(index as u32);
                        let first = self.visits.partition_point(|it| it.entry < index as u32);
                        let visits = self.visits[first..].iter();
                        for visit in visits.take_while(|it| it.entry == index as u32) {
                            group.join(visit.slot as usize, lps.len());
                        }
                        self.entries[index].previous
                    }
                };
            };
            member += 1;
        }
        group.entries.reverse();
        if group.members.len() > 1 {
            group.members.iter().for_each(|member| group.is_member[member.0] = false);
            let envelope = |index: u32| &self.entries[index as usize].envelope;
            let compare = |a: u32, b: u32| envelope(a).cmp(envelope(b)).then(a.cmp(&b));
            crate::state::sort_indices(&mut group.entries, &compare);
        }
    }

    /// Whether the first entry from `link` on down a chain is too late.
    fn is_late(&self, link: Link, too_late: TooLate<'_, M>) -> bool {
        self.entry_at(link).is_some_and(|(index, _)| too_late(&self.entries[index].envelope))
    }

    /// Takes the nodes that are too late off the chain of `lp`, whose state is that before them. If
    /// there were any, the chain then ends in a checkpoint, whose index this returns.
    fn shorten_chain(&mut self, lp: &mut Lp<M>, too_late: TooLate<'_, M>) -> Option<usize> {
        let before = lp.latest;
        while let Some((index, previous)) = self.entry_at(lp.latest)
            && too_late(&self.entries[index].envelope)
        {
            lp.latest = previous;
        }
        if lp.latest == before {
            return None;
        } else if lp.latest & !INDEX == CHECKPOINT {
            lp.countdown = self.floor + self.intervals.current();
        } else {
            self.take_checkpoint(lp);
        }
        Some((lp.latest & INDEX) as usize)
    }
}
