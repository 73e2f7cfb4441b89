//! A worker's mail: routing events and anti-messages to its own queue or to other workers.

use std::collections::VecDeque;
use std::mem;

use super::courier::Courier;
use super::halts::Halting;
use super::mailbox::{Receiver, Sender, mailbox};
use super::pending::Pending;
use super::rendezvous::Signal;
use crate::engine::{Placement, Plan};
use crate::history::{AntiMessage, Router, Sever};
use crate::queue::Queue;
use crate::time::{Envelope, Moment};
use crate::{Error, Model};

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
    Notice(Box<Notice<M>>),
}

/// A change to the halt board of another rank.
pub(super) enum Notice<M: Model> {
    Halt { worker: usize, halting: Option<Halting<M>> },
    Finish(Envelope<M>),
}

impl<M: Model> Message<M> {
    #[inline(always)]
    pub(super) fn addressee(&self) -> Option<u32> {
        match self {
            Self::Event(envelope) => Some(envelope.to),
            Self::Anti(anti) => Some(anti.to),
            Self::Signal(signal) => Some(signal.address().0),
            Self::Notice(_) => None,
        }
    }
}

/// The way to one other worker, or to all of another rank.
struct Route<M: Model> {
    /// Messages wait here until the end of a slice, and while the mailbox is full.
    outbox: VecDeque<Message<M>>,
    /// No message in the outbox is earlier.
    earliest: Moment,
    /// Absent for a rank.
    mailbox: Option<Sender<Message<M>>>,
}

impl<M: Model> Route<M> {
    fn new(mailbox: Option<Sender<Message<M>>>) -> Self {
        Self { outbox: VecDeque::new(), earliest: Moment::NEVER, mailbox }
    }
}

/// One worker's ends of the mailboxes.
pub(super) struct Wiring<M: Model> {
    /// To each worker of this process, and then to each rank. Those to oneself are never used.
    routes: Vec<Route<M>>,
    inbound: Vec<Receiver<Message<M>>>,
}

/// Connects every worker to every other.
pub(super) fn wire<M: Model>(workers: usize, capacity: Option<usize>) -> Vec<Wiring<M>> {
    let slots = |bytes: usize| bytes / size_of::<Message<M>>() / (workers - 1).max(1);
    let capacity =
        capacity.unwrap_or(slots(INBOUND_BYTES).max(slots(MOST_INBOUND_BYTES).clamp(8, BATCH)));
    let mut all: Vec<_> =
        (0..workers).map(|_| Wiring { routes: Vec::new(), inbound: Vec::new() }).collect();
    for from in 0..workers {
        for to in 0..workers {
            let (mailbox, receiver) = mailbox(if from == to { 1 } else { capacity });
            all[from].routes.push(Route::new(Some(mailbox)));
            all[to].inbound.extend((from != to).then_some(receiver));
        }
    }
    all
}

pub(super) struct Post<'a, M: Model> {
    /// Its number among the workers of all ranks.
    pub(super) worker: usize,
    placement: &'a Placement,
    /// Present on a cluster.
    courier: Option<Courier<'a, M>>,
    pub(super) pending: Pending<M>,
    /// Anti-messages for this worker's own LPs. A list keeps a cascade off the call stack.
    pub(super) local_antis: Vec<AntiMessage>,
    /// Signals for this worker's own LPs, in the order of sending.
    pub(super) signals: VecDeque<Signal<M>>,
    wiring: Wiring<M>,
    /// The routes whose outbox holds something.
    addressees: Vec<usize>,
    /// No message posted since the last GVT report is earlier.
    posted: Moment,
}

impl<'a, M: Model> Post<'a, M> {
    /// For the worker that is number `seat` in this process.
    pub(super) fn new(
        seat: usize,
        (plan, placement): (&'a Plan<'a, M>, &'a Placement),
        queue: Queue<M>,
        mut wiring: Wiring<M>,
    ) -> Self {
        let ranks = plan.network.as_ref().map_or(0, |network| network.ranks);
        wiring.routes.extend((0..ranks).map(|_| Route::new(None)));
        Self {
            worker: placement.own().start + seat,
            placement,
            courier: plan.cluster().map(|cluster| Courier::new(cluster, placement, seat)),
            pending: Pending::new(queue),
            local_antis: Vec::new(),
            signals: VecDeque::new(),
            wiring,
            addressees: Vec::new(),
            posted: Moment::NEVER,
        }
    }

    #[inline(always)]
    fn address(&mut self, worker: usize, moment: Moment, message: Message<M>) {
        let route = match &self.courier {
            Some(courier) => courier.route(worker),
            None => worker,
        };
        self.enqueue(route, moment, message);
    }

    #[inline(always)]
    fn enqueue(&mut self, index: usize, moment: Moment, message: Message<M>) {
        let route = &mut self.wiring.routes[index];
        if route.outbox.is_empty() {
            self.addressees.push(index);
        }
        route.earliest = route.earliest.min(moment);
        route.outbox.push_back(message);
    }

    /// Sends a notice to every other rank. GVT does not pass `moment` until they all have it.
    #[cold]
    pub(super) fn announce(&mut self, moment: Moment, notice: &dyn Fn() -> Notice<M>) {
        for rank in
            self.courier.as_ref().map(|courier| courier.network.others()).into_iter().flatten()
        {
            self.enqueue(
                self.placement.own().len() + rank,
                moment,
                Message::Notice(Box::new(notice())),
            );
        }
    }

    /// Fails if a message for or from another rank could not be written or read.
    #[inline]
    pub(super) fn check(&mut self) -> Result<(), Error> {
        let failure = self.courier.as_mut().and_then(|courier| courier.failure.take());
        failure.map_or(Ok(()), |garbled| Err(garbled.into()))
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

    /// Moves the outboxes into the mailboxes, as far as they fit. Tells `posted` each addressee in
    /// this process, and the earliest time for it.
    #[inline]
    pub(super) fn flush(&mut self, mut posted: impl FnMut(usize, u64)) {
        self.addressees.retain(|&worker| {
            let route = &mut self.wiring.routes[worker];
            if let Some(mailbox) = &mut route.mailbox {
                mailbox.post(&mut route.outbox);
                posted(worker, route.earliest.time);
            } else if let Some(courier) = &mut self.courier {
                courier.post(worker - self.placement.own().len(), &mut route.outbox);
            }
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
        self.courier.iter_mut().for_each(|courier| courier.collect(inbox));
    }

    /// For a GVT report: the earliest message posted since the last report, or still to be posted.
    pub(super) fn take_in_flight(&mut self) -> Moment {
        let waiting = self.addressees.iter().map(|&worker| self.wiring.routes[worker].earliest);
        waiting.fold(mem::replace(&mut self.posted, Moment::NEVER), Moment::min)
    }
}

impl<M: Model> Router<M> for Post<'_, M> {
    #[inline(always)]
    fn send(&mut self, envelopes: &mut Vec<Envelope<M>>) {
        let (placement, own) = (self.placement, self.worker);
        // Whose an event is cannot be predicted, so small ones are told apart with no branch.
        if const { size_of::<Envelope<M>>() <= 64 } {
            let (all, mut leaving) = (envelopes.as_mut_slice(), 0);
            for at in 0..all.len() {
                let leaves = placement.worker(all[at].to) != own;
                all.swap(leaving, at);
                leaving += usize::from(leaves);
            }
            self.pending.queue.extend(envelopes.drain(leaving..));
        }
        envelopes.drain(..).for_each(|envelope| match placement.worker(envelope.to) {
            worker if worker == own => self.pending.queue.push(envelope),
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
