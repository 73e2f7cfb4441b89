//! One run's traffic between ranks.
//!
//! There is no thread for it, since a launcher often binds a rank to as many cores as it has workers.
//! Whichever thread finds the wire free drives it, and the others go on with their events.
//!
//! A packet is the sender's clock (8 bytes), how many bytes it has received from the addressee (8),
//! and a piece of its stream. That count is the flow control: at most a window is ever unconfirmed.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, TryLockError};
use std::time::{Duration, Instant};

use super::Transport;
use super::incoming::{Inbox, Incoming, Section};
use super::letters::{Farewell, decode};
use super::outgoing::{Kind, Outgoing, Parcel, SECTION_HEADER_BYTES};
use super::rounds::Rounds;
use crate::Error;
use crate::engine::threads::lock;
use crate::gvt::Estimate;
use crate::model::mix;

const PACKET_HEADER_BYTES: usize = 16;
const PACKET_BYTES: usize = 256 << 10;
const WINDOW_PACKETS: usize = 8;
const FAN_OUT: usize = 8;
/// A rank that has no mail for others tells at most this many of them its clock at a time.
const CLOCKS_PER_EXCHANGE: usize = 2;
/// Busy workers leave the wire alone for this many times as long as it last took them. So where a
/// packet is dear, as over TCP, batches grow.
const REST_FACTOR: u32 = 3;
const LONGEST_REST: Duration = Duration::from_micros(200);

pub(crate) struct Network {
    pub(crate) rank: usize,
    pub(crate) ranks: usize,
    /// Each rank's first worker, and then the number of all. The greeting sets it.
    pub(super) first_workers: OnceLock<Vec<usize>>,
    pub(super) packet_bytes: usize,
    pub(super) outgoing: Outgoing,
    /// One for each worker of this rank.
    pub(super) inboxes: Box<[Inbox]>,
    /// The output of other ranks that waits for the writer. It only paces the workers: `Relaxed`.
    pub(super) output_bytes: AtomicUsize,
    wire: Mutex<Wire>,
}

pub(super) struct Wire {
    pub(super) transport: Option<Box<dyn Transport>>,
    run: u32,
    pub(super) peers: Vec<Peer>,
    rounds: Rounds,
    /// The time of this rank's earliest event, and the last rank that was told it unasked.
    clock: u64,
    last_told: usize,
    rests_until: Instant,
    /// Why ranks have failed, in the order of hearing.
    pub(super) failures: Vec<Farewell>,
    pub(super) is_leaving: bool,
}

#[derive(Default)]
pub(super) struct Peer {
    incoming: Incoming,
    pub(super) talk: VecDeque<Vec<u8>>,
    pub(super) output: VecDeque<Vec<u8>>,
    pub(super) has_left: bool,
    clock: u64,
    clock_told: u64,
    sent: u64,
    sent_and_confirmed: u64,
    received: u64,
    received_and_confirmed: u64,
}

/// What an exchange brought for the workers.
pub(crate) struct News {
    /// The earliest clock of another rank. Like every clock it is only a hint.
    pub(crate) slowest: u64,
    pub(crate) outcome: Option<Estimate>,
}

impl Network {
    pub(super) fn new(
        transport: Box<dyn Transport>,
        run: u32,
        [rank, ranks, threads]: [usize; 3],
        stress: Option<u64>,
    ) -> Self {
        let wire = Wire {
            transport: Some(transport),
            run,
            peers: (0..ranks).map(|_| Peer::default()).collect(),
            rounds: Rounds::new(rank, ranks, stress.map_or(FAN_OUT, |seed| 1 + seed as usize % 3)),
            clock: 0,
            last_told: rank,
            rests_until: Instant::now(),
            failures: Vec::new(),
            is_leaving: false,
        };
        Self {
            rank,
            ranks,
            first_workers: OnceLock::new(),
            packet_bytes: stress.map_or(PACKET_BYTES, |seed| 64 << (mix(seed) % 12)),
            outgoing: Outgoing::new(ranks),
            inboxes: (0..threads).map(|_| Inbox::default()).collect(),
            output_bytes: AtomicUsize::new(0),
            wire: Mutex::new(wire),
        }
    }

    pub(crate) fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub(crate) fn others(&self) -> impl Iterator<Item = usize> + use<> {
        let rank = self.rank;
        (0..self.ranks).filter(move |&other| other != rank)
    }

    /// How many more bytes of mail may wait for `rank`.
    pub(crate) fn room(&self, rank: usize) -> usize {
        self.packet_bytes.saturating_sub(self.outgoing.len(rank))
    }

    /// Queues `parcel`, and leaves it empty.
    pub(crate) fn post(&self, rank: usize, parcel: &mut Parcel) {
        self.outgoing.add_parcel(rank, parcel);
    }

    /// Trades the mail of this rank's `worker` for an `empty` buffer.
    #[inline]
    pub(crate) fn collect(&self, worker: usize, empty: &mut Vec<u8>) {
        self.inboxes[worker].take(empty);
    }

    pub(crate) fn output_bytes(&self) -> usize {
        self.output_bytes.load(Ordering::Relaxed)
    }

    /// Sends what all workers of this rank have reported in a GVT round.
    pub(crate) fn report(&self, estimate: Estimate) {
        let wire = &mut *lock(&self.wire);
        wire.rounds.report(estimate, &self.outgoing);
        self.send_all(wire);
    }

    /// Drives the wire, unless another thread does or it is to rest. It fails if a rank has.
    pub(crate) fn poll(
        &self,
        clock: &dyn Fn() -> u64,
        is_idle: bool,
    ) -> Result<Option<News>, Error> {
        let wire = &mut *match self.wire.try_lock() {
            Ok(wire) => wire,
            Err(TryLockError::Poisoned(wire)) => wire.into_inner(),
            Err(TryLockError::WouldBlock) => return Ok(None),
        };
        let start = Instant::now();
        if !is_idle && start < wire.rests_until {
            return Ok(None);
        }
        wire.clock = clock();
        self.send_all(wire);
        self.tell_clock(wire);
        self.receive_all(wire);
        self.send_all(wire);
        if let Some(failure) = wire.failures.first() {
            return Err(failure.clone().into());
        }
        let outcome = wire.rounds.take_outcome();
        let floor = outcome.map_or(0, |outcome| outcome.pending.time);
        let slowest = self.others().fold(u64::MAX, |slowest, rank| {
            let clock = &mut wire.peers[rank].clock;
            // A round that ends an era has no pending event, which says nothing of the next era.
            *clock = if floor == u64::MAX { *clock } else { floor.max(*clock) };
            slowest.min(*clock)
        });
        let end = Instant::now();
        wire.rests_until = end + ((end - start) * REST_FACTOR).min(LONGEST_REST);
        Ok(Some(News { slowest, outcome }))
    }

    /// Drives the wire for a thread that waits for a letter.
    pub(super) fn drive(&self) -> MutexGuard<'_, Wire> {
        let mut wire = lock(&self.wire);
        self.receive_all(&mut wire);
        self.send_all(&mut wire);
        wire
    }

    fn receive_all(&self, wire: &mut Wire) {
        while let Some((from, packet)) = wire.transport.as_mut().and_then(|it| it.receive(wire.run))
        {
            let Wire { peers, rounds, failures, .. } = wire;
            let (header, bytes) = packet.split_at(PACKET_HEADER_BYTES);
            let (peer, word) =
                (&mut peers[from], |at| u64::from_le_bytes(header.as_chunks().0[at]));
            (peer.clock, peer.sent_and_confirmed) = (word(0), word(1));
            peer.received += bytes.len() as u64;
            peer.incoming.absorb(bytes, |Section { kind, argument, epoch, body }| {
                rounds.count(epoch, SECTION_HEADER_BYTES + body.len());
                match kind {
                    Kind::Mail => self.inboxes[argument as usize].add(body),
                    Kind::Talk => peer.talk.push_back(body.to_vec()),
                    Kind::Output => {
                        self.output_bytes.fetch_add(body.len(), Ordering::Relaxed);
                        peer.output.push_back(body.to_vec());
                    }
                    Kind::Report => rounds.receive_report(body, &self.outgoing),
                    Kind::Outcome => rounds.receive_outcome(body, &self.outgoing),
                    Kind::Goodbye => {
                        peer.has_left = true;
                        failures.extend(decode::<Option<Farewell>>(body));
                    }
                    Kind::Epoch => unreachable!("the stream keeps track of it"),
                }
            });
            if peer.received - peer.received_and_confirmed >= self.packet_bytes as u64 {
                wire.send_header(from);
            }
        }
    }

    fn send_all(&self, wire: &mut Wire) {
        let window = (self.packet_bytes * WINDOW_PACKETS) as u64;
        for to in self.outgoing.addressees() {
            // A rank that leaves confirms nothing more, but takes all until the others have left.
            while let peer = &wire.peers[to]
                && (peer.sent - peer.sent_and_confirmed < window
                    || peer.has_left
                    || wire.is_leaving)
                && let Some(packet) = self.outgoing.cut(to, &wire.header(to), self.packet_bytes)
            {
                wire.send(to, packet);
            }
        }
    }

    fn tell_clock(&self, wire: &mut Wire) {
        for _ in 0..CLOCKS_PER_EXCHANGE.min(self.ranks - 1) {
            wire.last_told = (wire.last_told + 1) % self.ranks;
            if wire.last_told == self.rank {
                wire.last_told = (self.rank + 1) % self.ranks;
            }
            if wire.peers[wire.last_told].clock_told != wire.clock {
                wire.send_header(wire.last_told);
            }
        }
    }
}

impl Wire {
    fn header(&self, to: usize) -> [u8; PACKET_HEADER_BYTES] {
        (u128::from(self.clock) | u128::from(self.peers[to].received) << 64).to_le_bytes()
    }

    /// Nothing may follow a goodbye, or it would never be received.
    fn send_header(&mut self, to: usize) {
        if !self.is_leaving {
            self.send(to, self.header(to).to_vec());
        }
    }

    fn send(&mut self, to: usize, packet: Vec<u8>) {
        let peer = &mut self.peers[to];
        (peer.clock_told, peer.received_and_confirmed) = (self.clock, peer.received);
        peer.sent += (packet.len() - PACKET_HEADER_BYTES) as u64;
        if let Some(transport) = &mut self.transport {
            transport.send(to, self.run, packet);
        }
    }
}
