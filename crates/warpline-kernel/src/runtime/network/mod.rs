//! One run's traffic between the processes of a cluster, called ranks.
//!
//! Partitions are numbered across all ranks, and run the same epochs as in a single process. Mail
//! for another rank's partitions, and each rank's epoch summaries, go through a [`Network`].
//!
//! There is no network thread, since a launcher often binds a rank to as many cores as it has
//! workers. One worker at a time polls the connection, while the others go on with their events.
//! Where the transport is [funneled](Transport::is_funneled), that is always worker 0.
//!
//! At the end of a slice a worker serialises its mail into one stream for each rank. The ranks'
//! summaries are combined in [`rounds`], which gives GVT, and [`liveness`] finds a frozen rank.
//!
//! A packet starts with the number of bytes that its sender has received from its destination (8
//! bytes), followed by a piece of the sender's stream. That acknowledgement is the flow control: a
//! rank stops sending while [`WINDOW_PACKETS`] packets' worth of bytes are unacknowledged.
//!
//! Packets have at most 256 KiB, so at most 2 MiB to a rank are unacknowledged, and the rest waits
//! with the sender. Workers poll less often where a packet is expensive, as over TCP.
//!
//! The length of an epoch bounds how far any rank runs ahead, and a stop or a fault cuts the epoch
//! short on all ranks. Output leaves a rank only once it has committed. Rank 0 merges and writes it
//! while the run pauses.

mod collectives;
mod greeting;
mod incoming;
mod liveness;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod outgoing;
mod rounds;
pub(crate) mod simulated;

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use super::Summary;
use super::threads::lock;
use crate::model::{Error, mix};
pub(crate) use collectives::{RankFailure, decode, encode};
use incoming::{Inbox, Incoming, Section};
use liveness::Ticker;
use outgoing::{Kind, Outgoing, SECTION_HEADER_BYTES};
use rounds::Rounds;

const PACKET_HEADER_BYTES: usize = 8;
const PACKET_BYTES: usize = 256 << 10;
const WINDOW_PACKETS: usize = 8;
const FAN_OUT: usize = 8;
/// After a poll, busy workers do not poll for this many times as long as it took. So batches grow
/// where packets are expensive, as over TCP.
const POLL_BACKOFF_FACTOR: u32 = 3;
const LONGEST_POLL_BACKOFF: Duration = Duration::from_micros(200);

/// Moves packets between ranks, in order for each pair. No call waits.
pub(crate) trait Transport: Send {
    fn send(&mut self, to: usize, run: u32, packet: Vec<u8>);

    /// The next packet of this `run`, with its sender.
    fn receive(&mut self, run: u32) -> Option<(usize, Vec<u8>)>;

    /// Whether all that was sent will arrive with no further call.
    fn is_flushed(&mut self) -> bool;

    /// Whether the other workers must leave it to the thread that has joined the cluster.
    fn is_funneled(&self) -> bool;
}

pub(crate) struct Network {
    pub(crate) rank: usize,
    pub(crate) ranks: usize,
    /// Each rank's first partition, followed by the total number of partitions. [`Self::greet`]
    /// sets it.
    first_partitions: OnceLock<Vec<usize>>,
    packet_bytes: usize,
    outgoing: Outgoing,
    /// One for each partition of this rank.
    inboxes: Box<[Inbox]>,
    /// The only worker that polls, if the transport is funneled.
    poller: Option<ThreadId>,
    connection: Mutex<Connection>,
}

struct Connection {
    transport: Option<Box<dyn Transport>>,
    run: u32,
    peers: Vec<Peer>,
    rounds: Rounds,
    /// The partitions that have received mail since the last poll, each with the epoch to wake it
    /// in, if any.
    arrivals: Vec<(usize, Option<u64>)>,
    next_poll: Instant,
    /// The failures of other ranks, in order of arrival.
    failures: Vec<RankFailure>,
    is_leaving: bool,
    ticker: Ticker,
}

#[derive(Default)]
struct Peer {
    incoming: Incoming,
    /// Messages of the [collectives], oldest first.
    messages: VecDeque<Vec<u8>>,
    has_left: bool,
    /// See [`liveness`].
    silent_ticks: u32,
    is_frozen: bool,
    sent: u64,
    sent_and_confirmed: u64,
    received: u64,
    received_and_confirmed: u64,
}

impl Network {
    pub(crate) fn new(
        transport: Box<dyn Transport>,
        run: u32,
        [rank, ranks, threads]: [usize; 3],
        (timeout, stress): (Duration, Option<u64>),
    ) -> Self {
        let poller = transport.is_funneled().then(|| thread::current().id());
        let connection = Connection {
            transport: Some(transport),
            run,
            peers: (0..ranks).map(|_| Peer::default()).collect(),
            rounds: Rounds::new(rank, ranks, stress.map_or(FAN_OUT, |seed| 1 + seed as usize % 3)),
            arrivals: Vec::new(),
            next_poll: Instant::now(),
            failures: Vec::new(),
            is_leaving: false,
            ticker: Ticker { timeout, last_tick: None },
        };
        Self {
            rank,
            ranks,
            first_partitions: OnceLock::new(),
            packet_bytes: stress.map_or(PACKET_BYTES, |seed| 64 << (mix(seed) % 12)),
            outgoing: Outgoing::new(ranks),
            inboxes: (0..threads).map(|_| Inbox::default()).collect(),
            poller,
            connection: Mutex::new(connection),
        }
    }

    pub(crate) fn is_root(&self) -> bool {
        self.rank == 0
    }

    /// Whether this thread may call [`poll`](Self::poll) and [`report`](Self::report).
    pub(super) fn may_poll(&self) -> bool {
        thread_local!(static OWN: ThreadId = thread::current().id());
        self.poller.is_none_or(|poller| OWN.with(|own| *own == poller))
    }

    pub(crate) fn others(&self) -> impl Iterator<Item = usize> + use<> {
        let rank = self.rank;
        (0..self.ranks).filter(move |&other| other != rank)
    }

    /// Queues `mail` for a partition of another rank. With an `epoch`, its arrival wakes the
    /// partition in that epoch.
    pub(super) fn post(&self, partition: usize, epoch: Option<u64>, mail: &[u8]) {
        let rank = self.rank_of(partition);
        let index = partition - self.partitions_of(rank).start;
        self.outgoing.add_mail(rank, index as u32, epoch.unwrap_or(0), mail);
    }

    /// Takes the mail of this rank's `index`th partition, by swapping buffers with `empty`.
    pub(super) fn collect(&self, index: usize, empty: &mut Vec<u8>) {
        self.inboxes[index].take(empty);
    }

    /// Sends this rank's summary for the current round: see [`rounds`].
    pub(super) fn report(&self, summary: Summary) {
        let connection = &mut *lock(&self.connection);
        connection.rounds.report(summary, &self.outgoing);
        self.send_all(connection);
    }

    /// Sends and receives packets, and calls `announce` with the partition and wake-up epoch of
    /// each new mail. Unless `is_idle`, it does nothing too soon after the last poll: see
    /// [`POLL_BACKOFF_FACTOR`]. Returns the current round's outcome when that is complete, and
    /// fails if another rank has failed.
    pub(super) fn poll(
        &self,
        is_idle: bool,
        announce: &mut dyn FnMut(usize, Option<u64>),
    ) -> Result<Option<Summary>, Error> {
        let (connection, start) = (&mut *lock(&self.connection), Instant::now());
        if !is_idle && start < connection.next_poll {
            return Ok(None);
        }
        self.send_all(connection);
        self.receive_all(connection);
        self.tick(connection, start);
        self.send_all(connection);
        if let Some(failure) = connection.failures.first() {
            return Err(failure.clone().into());
        }
        connection.arrivals.drain(..).for_each(|(index, epoch)| announce(index, epoch));
        let end = Instant::now();
        connection.next_poll =
            end + ((end - start) * POLL_BACKOFF_FACTOR).min(LONGEST_POLL_BACKOFF);
        Ok(connection.rounds.take_outcome())
    }

    /// Receives and sends packets for a thread that waits in a collective, and returns the locked
    /// connection.
    fn drive(&self) -> MutexGuard<'_, Connection> {
        let mut connection = lock(&self.connection);
        self.receive_all(&mut connection);
        self.tick(&mut connection, Instant::now());
        self.send_all(&mut connection);
        connection
    }

    fn receive_all(&self, connection: &mut Connection) {
        while let Some(transport) = &mut connection.transport
            && let Some((from, packet)) = transport.receive(connection.run)
        {
            let Connection { peers, rounds, arrivals, .. } = connection;
            let (header, bytes) = packet.split_first_chunk().expect("a packet has a header");
            let peer = &mut peers[from];
            let mut failure = None;
            peer.silent_ticks = 0;
            peer.sent_and_confirmed = u64::from_le_bytes(*header);
            peer.received += bytes.len() as u64;
            peer.incoming.absorb(bytes, |Section { kind, argument, round, body }| {
                rounds.count(round, SECTION_HEADER_BYTES + body.len());
                match kind {
                    Kind::Mail => {
                        let (epoch, mail) = body.split_first_chunk().expect("mail has a header");
                        let epoch = Some(u64::from_le_bytes(*epoch)).filter(|&epoch| epoch > 0);
                        self.inboxes[argument as usize].add(mail);
                        arrivals.push((argument as usize, epoch));
                    }
                    Kind::Collective => peer.messages.push_back(body.to_vec()),
                    Kind::Report => rounds.receive_report(body, &self.outgoing),
                    Kind::Outcome => rounds.receive_outcome(body, &self.outgoing),
                    Kind::Goodbye => {
                        peer.has_left = true;
                        failure = decode::<Option<RankFailure>>(body);
                    }
                    Kind::Round => unreachable!("the stream keeps track of it"),
                }
            });
            if peer.received - peer.received_and_confirmed >= self.packet_bytes as u64 {
                connection.send_header(from);
            }
            failure.into_iter().for_each(|failure| connection.add_failure(failure));
        }
    }

    fn send_all(&self, connection: &mut Connection) {
        let window = (self.packet_bytes * WINDOW_PACKETS) as u64;
        for to in self.outgoing.pending_ranks() {
            // Ignore the window if either side is leaving: such a rank sends no more
            // acknowledgements, but keeps receiving until all others have left.
            while let peer = &connection.peers[to]
                && (peer.sent - peer.sent_and_confirmed < window
                    || peer.has_left
                    || connection.is_leaving)
                && let Some(packet) =
                    self.outgoing.cut(to, &connection.header(to), self.packet_bytes)
            {
                connection.send(to, packet);
            }
        }
    }
}

impl Connection {
    fn header(&self, to: usize) -> [u8; PACKET_HEADER_BYTES] {
        self.peers[to].received.to_le_bytes()
    }

    /// Sends a bare acknowledgement, unless this rank is leaving: a packet after its `Goodbye`
    /// would never be received.
    fn send_header(&mut self, to: usize) {
        if !self.is_leaving {
            self.send(to, self.header(to).to_vec());
        }
    }

    fn send(&mut self, to: usize, packet: Vec<u8>) {
        let peer = &mut self.peers[to];
        peer.received_and_confirmed = peer.received;
        peer.sent += (packet.len() - PACKET_HEADER_BYTES) as u64;
        if let Some(transport) = &mut self.transport {
            transport.send(to, self.run, packet);
        }
    }
}
