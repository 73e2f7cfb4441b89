//! Sending and receiving a partition's mail.
//!
//! Nothing here touches an LP, so a handler that waits for another partition can go on with it. What
//! the mail asks for is only noted, and the timeline does it between events.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::Ordering;

use super::borrowing::Borrower;
use super::lending::Lender;
use super::limit::{Cut, Limit};
use super::mail::{Mail, Mailbox, MailedState, Message, Signal};
use super::replication::Read;
use crate::model::portable::Codec;
use crate::model::{Directory, Effects, Envelope, Model, Moment, NEVER};
use crate::runtime::gvt::Status;
use crate::runtime::{Epoch, Worker};
use crate::state::memory::{Managed, prefetch_for_write, prefetch_past_end};
use crate::state::{Cancellation, Chunk, Counts, Pending, Placement, Update};

const PREFETCH_BYTES: usize = 512;
/// So many events for other partitions are worth a pass that puts them in their outboxes.
const MANY_LEAVING: usize = 16;
/// Mail that can wait for the next epoch is posted and read all the same when there is this much for
/// each worker.
const MUCH_MAIL_BYTES: usize = 256 << 10;
const NO_OUTBOX: u16 = u16::MAX;

/// Mail for one partition, until the end of the slice.
struct Outbox<M: Model> {
    partition: usize,
    mail: Mail<M>,
    /// The time of the earliest event.
    earliest: u64,
}

pub(crate) struct Post<'a, M: Model> {
    /// The partition's number among those of all ranks, and among those of this process.
    pub(crate) partition: usize,
    pub(super) index: usize,
    pub(super) placement: &'a Placement,
    pub(super) mailboxes: &'a [Mailbox<M>],
    /// Present on a cluster.
    codec: Option<&'a Codec<M>>,
    /// Events for other partitions, before they are put in outboxes.
    leaving: Chunk<M>,
    /// Only the first `addressees` are in use, so a flush never looks at any other partition.
    outboxes: Vec<Outbox<M>>,
    addressees: usize,
    /// The events in them.
    unposted: usize,
    /// By partition.
    outbox_of: Vec<u16>,
    inbox: Mail<M>,
    bytes: Vec<u8>,
    /// Events that have come, for the queue.
    pub(super) arrived: Vec<Envelope<M>>,
    /// The number of the epoch that the partition is in, and the end that it was given.
    pub(super) epoch: u64,
    end: u64,
    pub(crate) limit: Limit<M>,
    /// This epoch's counts.
    pub(crate) counts: Counts,
    /// The earliest event of the mail in this epoch that woke nobody.
    pub(super) earliest_mailed: u64,
    pub(super) has_visits: bool,
    /// Whether every event needs to be [concluded](super::Timeline::conclude).
    pub(crate) is_watchful: bool,
    /// For partition 0, once all LPs are done: the latest event that made one so.
    pub(super) last_finish: Option<Box<Envelope<M>>>,
    pub(super) borrower: Borrower<M>,
    pub(super) lender: Lender<M>,
    /// What has come for this partition's replicas, and the reads of those of its own states.
    pub(super) updates: Vec<Update<M>>,
    pub(super) rejections: Vec<(u32, Moment)>,
    pub(super) reads: VecDeque<Read<M>>,
}

impl<'a, M: Model> Post<'a, M> {
    pub(super) fn new(
        index: usize,
        placement: &'a Placement,
        mailboxes: &'a [Mailbox<M>],
        codec: Option<&'a Codec<M>>,
    ) -> Self {
        Self {
            partition: placement.own().start + index,
            index,
            placement,
            mailboxes,
            codec,
            leaving: Chunk::new_in(Managed),
            outboxes: Vec::new(),
            addressees: 0,
            unposted: 0,
            // The spare room keeps the next partition's table out of its cache lines.
            outbox_of: vec![NO_OUTBOX; placement.partitions() + 64],
            inbox: Mail::new(),
            bytes: Vec::new(),
            arrived: Vec::new(),
            epoch: 0,
            end: 0,
            limit: Limit::new(0),
            counts: Counts::default(),
            earliest_mailed: NEVER,
            has_visits: false,
            is_watchful: false,
            last_finish: None,
            borrower: Borrower::new(),
            lender: Lender::new(),
            updates: Vec::new(),
            rejections: Vec::new(),
            reads: VecDeque::new(),
        }
    }

    /// Begins an epoch, and returns the counts of the last one.
    pub(super) fn begin(&mut self, epoch: &Epoch, is_profiling: bool) -> Counts {
        (self.end, self.limit, self.earliest_mailed) = (epoch.end, Limit::new(epoch.end), NEVER);
        self.has_visits |= epoch.has_visits;
        self.is_watchful = self.has_visits || is_profiling;
        mem::take(&mut self.counts)
    }

    #[inline]
    pub(super) fn status(&self) -> &'a Status {
        &self.mailboxes[self.index].status
    }

    /// Whether a handler of another partition may be waiting for this one to read its mail.
    #[inline]
    pub(crate) fn has_request(&self) -> bool {
        let mailbox = &self.mailboxes[self.index];
        let is_from_afar = self.codec.is_some() && self.has_visits && mailbox.status.has_mail();
        mailbox.has_request.load(Ordering::Relaxed) || is_from_afar
    }

    pub(super) fn has_unread_mail(&self) -> bool {
        !self.arrived.is_empty() || self.lender.has_returns()
    }

    /// The time from which [`may_run`](Self::may_run) has to be asked.
    #[inline]
    pub(crate) fn boundary(&self) -> u64 {
        let request = self.lender.requests.front().map_or(NEVER, |first| first.visitor.key.time);
        self.limit.boundary().min(request)
    }

    /// Whether `event` is in the epoch, and no visit from another partition comes before it.
    #[inline(never)]
    pub(crate) fn may_run(&self, event: &Envelope<M>) -> bool {
        self.limit.admits(event)
            && self.lender.requests.front().is_none_or(|first| event.precedes(&first.visitor))
    }

    #[inline(always)]
    fn outbox(&mut self, partition: usize) -> &mut Outbox<M> {
        if self.outbox_of[partition] == NO_OUTBOX {
            self.open_outbox(partition);
        }
        &mut self.outboxes[usize::from(self.outbox_of[partition])]
    }

    #[inline(never)]
    fn open_outbox(&mut self, partition: usize) {
        if self.addressees == self.outboxes.len() {
            self.outboxes.push(Outbox { partition, mail: Mail::new(), earliest: NEVER });
        }
        self.outboxes[self.addressees].partition = partition;
        self.outbox_of[partition] = self.addressees as u16;
        self.addressees += 1;
    }

    /// Takes the sends in `effects`, and adds those for this partition to `pending`.
    #[inline(never)]
    pub(crate) fn deliver(&mut self, effects: &mut Effects<M>, pending: &mut Pending<M>) {
        pending.route(effects.take(), (self.placement, self.partition), &mut self.leaving);
        if self.leaving.len() >= MANY_LEAVING {
            self.fill_outboxes();
        }
    }

    /// Puts the events that are leaving in their outboxes.
    #[inline(never)]
    fn fill_outboxes(&mut self) {
        self.unposted += self.leaving.len();
        while let Some(next) = self.leaving.last() {
            let (partition, time) = (self.placement.partition(next.to), next.key.time);
            let Some(outbox) = self.outboxes.get_mut(usize::from(self.outbox_of[partition])) else {
                self.open_outbox(partition);
                continue;
            };
            let events = &mut outbox.mail.events;
            // With no growth possible below, the event is copied straight to its place.
            if events.len() == events.capacity() {
                events.reserve(MANY_LEAVING);
            } else if let Some(event) = self.leaving.pop() {
                events.push(event);
                outbox.earliest = outbox.earliest.min(time);
                // Buffers go back and forth, so another core has read this one last.
                prefetch_past_end(events, PREFETCH_BYTES);
            }
        }
    }

    /// Prepares for a flush and a look at the mail, a few events ahead.
    pub(super) fn prefetch_mailboxes(&mut self) {
        self.fill_outboxes();
        let own = self.placement.own();
        let addressees = self.outboxes[..self.addressees].iter().map(|outbox| outbox.partition);
        for partition in addressees.chain([self.partition]).filter(|it| own.contains(it)) {
            prefetch_for_write(&self.mailboxes[partition - own.start].status);
        }
    }

    #[inline(never)]
    pub(super) fn send(
        &mut self,
        partition: usize,
        signal: Signal,
        event: Option<&Envelope<M>>,
        state: Option<MailedState<M>>,
    ) {
        let event = event.map(|event| Box::new(event.clone()));
        self.outbox(partition).mail.messages.push(Message { signal, event, state });
    }

    #[inline]
    pub(super) fn send_update(&mut self, partition: usize, update: Update<M>) {
        self.outbox(partition).mail.updates.push(update);
    }

    #[inline]
    pub(super) fn send_fossil(&mut self, partition: usize, event: M::Event) {
        self.outbox(partition).mail.fossils.push(event);
    }

    /// Takes the fossils that have come back.
    #[inline]
    pub(super) fn take_fossils(&mut self) -> Option<Vec<M::Event>> {
        (!self.inbox.fossils.is_empty()).then(|| mem::take(&mut self.inbox.fossils))
    }

    /// Ends the epoch at `event` for every partition, unless it ends earlier already.
    #[cold]
    pub(super) fn cut(&mut self, cut: Cut, event: &Envelope<M>) {
        if self.limit.lower(cut, event) {
            for partition in 0..self.placement.partitions() {
                if partition != self.partition {
                    self.send(partition, Signal::Cut(cut), Some(event), None);
                }
            }
        }
    }

    /// Posts the outboxes, and wakes the receivers that have to act in this epoch.
    #[inline(never)]
    pub(super) fn flush(&mut self, worker: &Worker<'_>) {
        let (phase, own) = (worker.phase, self.placement.own());
        self.fill_outboxes();
        self.unposted = 0;
        let threshold = self.mail_threshold(worker);
        for outbox in &mut self.outboxes[..mem::take(&mut self.addressees)] {
            self.outbox_of[outbox.partition] = NO_OUTBOX;
            self.counts.mailed_events += outbox.mail.events.len() as u64;
            self.counts.mail_batches += 1;
            let earliest = mem::replace(&mut outbox.earliest, NEVER);
            let due = if outbox.mail.messages.is_empty() { earliest } else { 0 };
            let wakes = due < self.end || !outbox.mail.messages.is_empty();
            if !wakes {
                self.earliest_mailed = self.earliest_mailed.min(earliest);
            }
            if own.contains(&outbox.partition) {
                let index = outbox.partition - own.start;
                let mailbox = &self.mailboxes[index];
                let is_request = |it: &Message<M>| matches!(it.signal, Signal::Request { .. });
                let has_request = outbox.mail.messages.iter().any(is_request);
                let mut mail = mailbox.lock(phase.setup.workers);
                mail.append(&mut outbox.mail);
                let has_much = mail.events.len() >= threshold;
                has_request.then(|| mailbox.has_request.store(true, Ordering::Relaxed));
                drop(mail);
                let lines = (0..PREFETCH_BYTES).step_by(64);
                lines.for_each(|bytes| prefetch_past_end(&outbox.mail.events, bytes));
                if wakes || has_much {
                    worker.scheduler.announce(
                        index,
                        if wakes { due } else { 0 },
                        phase.gvt.wake(&mailbox.status, self.epoch),
                    );
                } else {
                    mailbox.status.add_mail();
                }
            } else if let (Some(network), Some(codec)) = (phase.setup.network, self.codec) {
                self.bytes.clear();
                if let Err(error) = outbox.mail.encode(codec, &mut self.bytes) {
                    return phase.fail(error.into());
                }
                wakes.then(|| phase.note_woken_rank());
                network.post(outbox.partition, wakes.then_some(self.epoch), &self.bytes);
            }
        }
    }

    /// How many events are much mail for one partition.
    fn mail_threshold(&self, worker: &Worker<'_>) -> usize {
        let bytes = MUCH_MAIL_BYTES * worker.phase.setup.workers / self.mailboxes.len();
        if worker.phase.setup.stress.is_some() {
            8
        } else {
            bytes.div_ceil(size_of::<Envelope<M>>())
        }
    }

    pub(super) fn has_much_to_post(&self, worker: &Worker<'_>) -> bool {
        self.unposted >= self.mail_threshold(worker)
    }

    /// Files the events in the mailbox, and leaves all other mail there.
    #[inline(never)]
    pub(super) fn collect_events(&mut self, worker: &Worker<'_>, pending: &mut Pending<M>) {
        let mut mail = self.mailboxes[self.index].lock(worker.phase.setup.workers);
        mem::swap(&mut mail.events, &mut self.inbox.events);
        drop(mail);
        pending.append(&mut self.inbox.events);
    }

    /// Takes the mail, and notes what it asks for.
    #[inline(never)]
    pub(super) fn collect(&mut self, worker: &Worker<'_>, cancellations: &mut Vec<Cancellation>) {
        if !self.status().take_mail() {
            return;
        }
        let phase = worker.phase;
        let mut mail = self.mailboxes[self.index].lock(phase.setup.workers);
        self.inbox.append(&mut mail);
        let has_request = &self.mailboxes[self.index].has_request;
        has_request.load(Ordering::Relaxed).then(|| has_request.store(false, Ordering::Relaxed));
        drop(mail);
        if let (Some(network), Some(codec)) = (phase.setup.network, self.codec) {
            self.bytes.clear();
            network.collect(self.index, &mut self.bytes);
            if let Err(error) = self.inbox.decode(codec, &self.bytes) {
                return phase.fail(error.into());
            }
        }
        if self.arrived.is_empty() {
            mem::swap(&mut self.arrived, &mut self.inbox.events);
        } else {
            self.arrived.append(&mut self.inbox.events);
        }
        if !self.inbox.updates.is_empty() {
            self.updates.append(&mut self.inbox.updates);
        }
        if !self.inbox.messages.is_empty() {
            let mut messages = mem::take(&mut self.inbox.messages);
            messages.drain(..).for_each(|message| self.receive(message, cancellations));
            self.inbox.messages = messages;
        }
    }

    #[inline(never)]
    fn receive(&mut self, message: Message<M>, cancellations: &mut Vec<Cancellation>) {
        match (message.signal, message.event, message.state) {
            (Signal::Cancel(cancellation), ..) => cancellations.push(cancellation),
            (Signal::Cut(cut), Some(event), _) => _ = self.limit.lower(cut, &event),
            (Signal::Finish, Some(event), _) => {
                if self.last_finish.as_ref().is_none_or(|last| last.precedes(&event)) {
                    self.last_finish = Some(event);
                }
            }
            (Signal::Request { attempt, lp, access }, Some(visitor), _) => {
                (self.has_visits, self.is_watchful) = (true, true);
                self.lender.enqueue(visitor, attempt, lp, access);
            }
            (Signal::Grant { attempt, lp, access, entry }, _, Some(state)) => {
                self.receive_grant((attempt, lp, access, entry), state);
            }
            (Signal::Read { attempt, lp, version }, Some(reader), _) => {
                (self.has_visits, self.is_watchful) = (true, true);
                self.reads.push_back(Read { reader, attempt, lp, version });
            }
            (Signal::Reject { lp, reader }, ..) => self.rejections.push((lp, reader)),
            (Signal::Update { lp, version, moment }, _, state) => {
                self.updates.push(Update { lp, version, moment, state: state.map(|state| *state) });
            }
            (Signal::Recall { attempt }, ..) => self.borrower.recall(attempt),
            (Signal::Return { lp, entry, change }, _, Some(state)) => {
                self.lender.add_return(lp, entry, change, state);
            }
            _ => unreachable!("a signal comes with its event or its state"),
        }
    }
}
