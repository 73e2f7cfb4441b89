//! Undoing events: back to checkpoints, and coasting forward from there. [`Replay`] plans it.

use std::cmp::Ordering;
use std::mem;

use super::chain::{CHECKPOINT, INDEX, Link, NOTHING, Node, Role, UNLINKED, VISIT};
use super::replay::{Action, Chains, Replay, Step};
use super::{Cancellation, Entry, Version};
use crate::model::fault::Alarm;
use crate::model::output::Spool;
use crate::model::{Access, Clock, Envelope, Model};
use crate::state::{AntiMessage, Contact, Counts, Executor, Neighbours, Partition, Placement};

/// The means to run a partition's events again, and where that is counted.
pub(crate) struct Replayer<'r, 'a, M: Model> {
    /// It must hold no sends.
    pub(crate) executor: &'r mut Executor<'a, M>,
    pub(crate) placement: &'r Placement,
    pub(crate) contacts: &'r mut Vec<Contact>,
    pub(crate) counts: &'r mut Counts,
}

impl<M: Model> Partition<M> {
    /// Undoes the events that are `too_late` for the LPs in `slots`, which have a history, and all that
    /// depend on them. They are pending again, and their cancellations wait in the history. `too_late` must
    /// hold for all events that follow such an event. This also repairs the LPs that are spoiled.
    #[cold]
    pub(crate) fn roll_back(
        &mut self,
        slots: &[usize],
        too_late: &dyn Fn(&Envelope<M>) -> bool,
        replayer: &mut Replayer<'_, '_, M>,
    ) {
        let _muted = Spool::enter(None);
        let mut replay = mem::take(&mut self.history.replay);
        let chains = &PlacedPartition(self, replayer.placement);
        replay.undo(chains, slots, &|entry| too_late(&chains.0.history.entries[entry].envelope));
        self.replay(&mut replay, replayer);
        let Self { lps, history, completion, .. } = self;
        for member in &replay.members {
            member.first_undone.inspect(|_| history.publications.note_change(member.slot));
            let Some(kept) = member.kept else { continue };
            let is_saved = kept & !INDEX == CHECKPOINT;
            let events_left = if is_saved { history.intervals.current() } else { 0 };
            (lps[member.slot].latest, lps[member.slot].countdown) =
                (kept, history.floor + events_left);
        }
        history.journal.finishes.retain(|&(index, slot)| {
            history.entries[index].is_live() || {
                completion.unmark(slot);
                false
            }
        });
        history.incarnation = (history.incarnation + 1) & !Envelope::<M>::TIMER;
        replayer.executor.effects.incarnation = history.incarnation;
        replay.clear();
        history.replay = replay;
    }

    /// Makes sure that the [version](super::History::version) of the LP in `slot` that `reader` should see
    /// is not overwritten, by adding a checkpoint to the middle of its chain. Nothing is undone.
    #[cold]
    pub(crate) fn recover_version(
        &mut self,
        slot: usize,
        reader: &Envelope<M>,
        replayer: &mut Replayer<'_, '_, M>,
    ) {
        if self.history.version(&self.lps[slot], reader) != Version::Overwritten {
            return;
        }
        let _muted = Spool::enter(None);
        let next = self.history.successor(&self.lps[slot], reader).expect("an event overwrote it");
        let mut replay = mem::take(&mut self.history.replay);
        let member = replay.member(slot);
        replay.save(&PlacedPartition(self, replayer.placement), member, next);
        self.replay(&mut replay, replayer);
        self.history.relink(next.link, replay.members[member].kept.expect("it has been saved"));
        replay.clear();
        self.history.replay = replay;
    }

    /// Completes the plan, and carries it out.
    #[inline(never)]
    fn replay(&mut self, replay: &mut Replay, replayer: &mut Replayer<'_, '_, M>) {
        while let Some(slot) = self.history.spoiled.pop() {
            replay.repair(&PlacedPartition(self, replayer.placement), slot);
        }
        replay.complete(&mut PlacedPartition(self, replayer.placement));
        let alarm = mem::replace(&mut replayer.executor.alarm, Alarm::silent());
        for at in 0..replay.steps.len() {
            let Step { entry, action } = replay.steps[at];
            match action {
                Action::Restore { member, checkpoint } => self.restore(replay, member, checkpoint),
                Action::Save { member } => {
                    let (member, index) = (&mut replay.members[member], self.history.used);
                    let previous = member.kept.replace(CHECKPOINT | index as Link);
                    let (lp, timers) = (&self.lps[member.slot], (&self.timers, member.slot));
                    self.history.copy_and_count(lp, timers, previous.unwrap_or(NOTHING));
                    member.holds = Some(index);
                    member.last = member.first_undone.map(|_| index).or(member.last);
                }
                Action::Run => {
                    self.run_again(entry, replay, replayer);
                    if replay.is_undone(entry) {
                        self.undo(entry, replayer);
                    } else {
                        replayer.counts.coasted_events += 1;
                    }
                    replayer.executor.effects.take().clear();
                }
            }
        }
        for member in 0..replay.members.len() {
            replay.members[member].last.inspect(|&last| self.restore(replay, member, last));
        }
        let executor = &mut *replayer.executor;
        (executor.effects.incarnation, executor.effects.stop) = (self.history.incarnation, false);
        executor.alarm = alarm;
    }

    #[inline(never)]
    fn restore(&mut self, replay: &mut Replay, member: usize, checkpoint: usize) {
        let member = &mut replay.members[member];
        if member.holds.replace(checkpoint) != Some(checkpoint) {
            let timers = (&mut self.timers, member.slot);
            self.history.restore(&mut self.lps[member.slot], timers, checkpoint);
        }
    }

    /// Runs an entry's event, unless the entry has a record, and leaves its sends in the executor.
    fn run_again(&mut self, index: usize, replay: &mut Replay, replayer: &mut Replayer<'_, '_, M>) {
        if self.history.record_of(index).is_some() {
            return;
        }
        let (entry, placement) = (&self.history.entries[index], replayer.placement);
        let (id, time) = (entry.envelope.to, entry.envelope.key.time);
        let (slot, partition) = (placement.slot(id), (&mut self.lps[..], &mut self.timers));
        let (lp, mut others) = Neighbours::around(partition, slot, placement, replayer.contacts);
        replayer.executor.effects.incarnation = entry.incarnation & !Entry::<M>::CANCELLED_TIMER;
        if let Err(unwound) = replayer.executor.run_aside(lp, &entry.envelope, &mut others) {
            let time = M::Time::from_time_key(time).into();
            panic!(
                "LP {id} is not deterministic: a second run of its event at time {time} ended in \
                 {unwound:?}"
            );
        }
        let visited = replayer.contacts.drain(..).filter(|contact| contact.access == Access::Visit);
        for slot in visited.map(|contact| contact.slot as usize).chain([slot]) {
            let member = replay.member(slot);
            replay.members[member].holds = None;
        }
    }

    /// Cancels what an entry did to others, and makes its event pending. It has just run again.
    fn undo(&mut self, index: usize, replayer: &mut Replayer<'_, '_, M>) {
        let (history, counts) = (&mut self.history, &mut *replayer.counts);
        let (key, mut is_guest) = (history.entries[index].envelope.key, false);
        let record = history.record_of(index).map(|at| &history.records[at]);
        let sent = replayer.executor.effects.sends.iter().map(AntiMessage::of);
        for anti in sent.chain(record.iter().flat_map(|record| record.sends.iter().copied())) {
            counts.anti_messages += 1;
            history.cancellations.push(Cancellation::Event(anti));
        }
        if let Some(record) = record {
            let rendezvous =
                |&to: &u32| Cancellation::Rendezvous { key, to, attempt: record.attempt };
            history.cancellations.extend(record.partners.iter().map(rendezvous));
            is_guest = record.is_guest;
        }
        history.entries[index].previous = UNLINKED;
        history.is_high_water_loose |= key.time == history.high_water.time;
        if !is_guest {
            self.pending.push(history.entries[index].envelope.clone());
            counts.rolled_back_events += u64::from(!history.entries[index].is_cancelled_timer());
        }
    }
}

struct PlacedPartition<'a, M: Model>(&'a mut Partition<M>, &'a Placement);

impl<M: Model> Chains for PlacedPartition<'_, M> {
    fn head(&self, slot: usize) -> Link {
        self.0.lps[slot].latest
    }

    fn node(&self, link: Link) -> Option<Node> {
        self.0.history.node(link)
    }

    fn nodes_of(&self, entry: usize, nodes: &mut Vec<(usize, Node)>) {
        let history = &self.0.history;
        let Entry { envelope, previous, .. } = &history.entries[entry];
        if *previous != NOTHING {
            let node = Node { link: entry as Link, role: Role::Change(entry), previous: *previous };
            nodes.push((self.1.slot(envelope.to), node));
        }
        let mut index = history.visits.partition_point(|visit| (visit.entry as usize) < entry);
        while let Some(visit) = history.visits.get(index).filter(|it| it.entry as usize == entry) {
            nodes.extend(history.node(VISIT | index as Link).map(|it| (visit.slot as usize, it)));
            index += 1;
        }
    }

    fn compare(&self, one: usize, other: usize) -> Ordering {
        let entries = &self.0.history.entries;
        entries[one].envelope.cmp(&entries[other].envelope)
    }

    fn is_recorded(&self, entry: usize) -> bool {
        self.0.history.record_of(entry).is_some()
    }

    fn checkpoint(&mut self, slot: usize) -> usize {
        let Partition { lps, history, timers, .. } = &mut *self.0;
        if lps[slot].latest & !INDEX != CHECKPOINT {
            history.take_checkpoint(&mut lps[slot], (timers, slot));
        }
        (lps[slot].latest & INDEX) as usize
    }
}
