//! A worker's mail: routing events and anti-messages to its own queue or to other workers.

use std::collections::VecDeque;
use std::mem;

use super::mailbox::{Receiver, Sender, mailbox};
use super::pending::Pending;
use super::rendezvous::Signal;
use crate::Model;
use crate::engine::Placement;
use crate::history::{AntiMessage, Router, Sever};
use crate::queue::Queue;
use crate::time::{Envelope, Moment};

/// The mailboxes into one worker share about this much memory, which a cache can hold.
const INBOUND_BYTES: usize = 64 << 10;
/// With many workers they may take more, so that each still holds a batch of a useful size.
const MOST_INBOUND_BYTES: usize = 512 << 10;
const BATCH: usize = 128;
/// With this many messages waiting for one mailbox, a worker stops making more.
const CLOG: usize = 8 * BATCH;

pub(super) enum Message<M: Model> {
    Event(Envelope<M>),
    Anti(AntiMessage),
    Signal(Box<Signal<M>>),
}

/// The way to one other worker.
struct Route<M: Model> {
    /// Messages wait here until the end of a slice, and while the mailbox is full.
    outbox: VecDeque<Message<M>>,
    /// No message in the outbox is earlier.
    earliest: Moment,
    mailbox: Sender<Message<M>>,
}

/// One worker's ends of the mailboxes.
pub(super) struct Wiring<M: Model> {
    /// By worker. The route to oneself is never used.
    routes: Vec<Route<M>>,
    inbound: Vec<Receiver<Message<M>>>,
}

/// Connects every worker to every other.
pub(super) fn wire<M: Model>(workers: usize, capacity: Option<usize>) -> Vec<Wiring<M>> {
    let slots = |bytes: usize| bytes / size_of::<Message<M>>() / (workers - 1);
    let capacity =
        capacity.unwrap_or(slots(INBOUND_BYTES).max(slots(MOST_INBOUND_BYTES).clamp(8, BATCH)));
    let mut all: Vec<_> =
        (0..workers).map(|_| Wiring { routes: Vec::new(), inbound: Vec::new() }).collect();
    for from in 0..workers {
        for to in 0..workers {
            let (mailbox, receiver) = mailbox(if from == to { 1 } else { capacity });
            all[from].routes.push(Route {
                outbox: VecDeque::new(),
                earliest: Moment::NEVER,
                mailbox,
            });
            all[to].inbound.extend((from != to).then_some(receiver));
        }
    }
    all
}

pub(super) struct Post<'a, M: Model> {
    worker: usize,
    placement: &'a Placement,
    pub(super) pending: Pending<M>,
    /// Anti-messages for this worker's own LPs. A list keeps a cascade off the call stack.
    pub(super) local_antis: Vec<AntiMessage>,
    /// Signals for this worker's own LPs, in the order of sending.
    pub(super) signals: VecDeque<Signal<M>>,
    wiring: Wiring<M>,
    /// The workers whose outbox holds something.
    addressees: Vec<usize>,
    /// No message posted since the last GVT report is earlier.
    posted: Moment,
}

impl<'a, M: Model> Post<'a, M> {
    pub(super) fn new(
        worker: usize,
        placement: &'a Placement,
        queue: Queue<M>,
        wiring: Wiring<M>,
    ) -> Self {
        let (pending, local_antis, addressees) = (Pending::new(queue), Vec::new(), Vec::new());
        Self {
            worker,
            placement,
            pending,
            local_antis,
            signals: VecDeque::new(),
            wiring,
            addressees,
            posted: Moment::NEVER,
        }
    }

    #[inline(always)]
    fn address(&mut self, worker: usize, moment: Moment, message: Message<M>) {
        let route = &mut self.wiring.routes[worker];
        if route.outbox.is_empty() {
            self.addressees.push(worker);
        }
        route.earliest = route.earliest.min(moment);
        route.outbox.push_back(message);
    }

    pub(super) fn signal(&mut self, signal: Signal<M>) {
        let (to, key) = signal.address();
        match self.placement.worker(to) {
            worker if worker == self.worker => self.signals.push_back(signal),
            worker => self.address(worker, key.moment(), Message::Signal(Box::new(signal))),
        }
    }

    /// Keeps the next GVT from passing `moment`.
    pub(super) fn count_as_in_flight(&mut self, moment: Moment) {
        self.posted = self.posted.min(moment);
    }

    /// Moves the outboxes into the mailboxes, as far as they fit. Tells `posted` each addressee and
    /// the earliest time for it.
    #[inline]
    pub(super) fn flush(&mut self, mut posted: impl FnMut(usize, u64)) {
        self.addressees.retain(|&worker| {
            let route = &mut self.wiring.routes[worker];
            route.mailbox.post(&mut route.outbox);
            posted(worker, route.earliest.time);
            self.posted = self.posted.min(route.earliest);
            if route.outbox.is_empty() {
                route.earliest = Moment::NEVER;
            }
            !route.outbox.is_empty()
        });
    }

    /// Whether messages wait in an outbox. After a flush, that means a full mailbox.
    pub(super) fn is_backed_up(&self) -> bool {
        !self.addressees.is_empty()
    }

    pub(super) fn is_clogged(&self) -> bool {
        self.addressees.iter().any(|&worker| self.wiring.routes[worker].outbox.len() >= CLOG)
    }

    /// Moves all mail into `inbox`, each sender's in order.
    #[inline]
    pub(super) fn collect(&mut self, inbox: &mut Vec<Message<M>>) {
        self.wiring.inbound.iter_mut().for_each(|mailbox| mailbox.take(inbox));
    }

    /// For a GVT report: the earliest message posted since the last report, or still to be posted.
    pub(super) fn take_in_flight(&mut self) -> Moment {
        let waiting = self.addressees.iter().map(|&worker| self.wiring.routes[worker].earliest);
        waiting.fold(mem::replace(&mut self.posted, Moment::NEVER), Moment::min)
    }
}

impl<M: Model> Router<M> for Post<'_, M> {
    #[inline(always)]
    fn send(&mut self, envelopes: impl Iterator<Item = Envelope<M>>) {
        envelopes.for_each(|envelope| match self.placement.worker(envelope.to) {
            worker if worker == self.worker => self.pending.queue.push(envelope),
            worker => self.address(worker, envelope.moment(), Message::Event(envelope)),
        });
    }

    fn requeue(&mut self, envelope: Envelope<M>) {
        self.pending.queue.push(envelope);
    }

    fn cancel(&mut self, anti: AntiMessage) {
        match self.placement.worker(anti.to) {
            worker if worker == self.worker => self.local_antis.push(anti),
            worker => self.address(worker, anti.key.moment(), Message::Anti(anti)),
        }
    }

    fn sever(&mut self, sever: Sever) {
        self.signal(Signal::Sever(sever));
    }
}
