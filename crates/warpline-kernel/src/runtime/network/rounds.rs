//! Combining the ranks' epoch summaries in rounds, with messages in flight counted as in Mattern's
//! algorithm.
//!
//! In a round, each rank reports its [`Summary`] and how many bytes it has sent to each rank since
//! its last report. Reports are combined up a tree of ranks, and the total, called the outcome, is
//! sent back down. A rank acts on the outcome only once it has received all bytes that were sent to
//! it in that round. By then, all mail sent before any of the reports is in its inboxes.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::collectives::{decode, encode};
use super::outgoing::{Kind, Outgoing};
use crate::runtime::Summary;

/// Received bytes are counted by round number modulo this. Four counters suffice, since no rank can
/// report in two more rounds before every other has seen the outcome of this one.
const ROUNDS: u32 = 4;

#[derive(Serialize, Deserialize)]
struct Total {
    summary: Summary,
    /// The bytes sent in this round, indexed by receiving rank.
    bytes: Vec<u64>,
}

pub(super) struct Rounds {
    rank: usize,
    parent: Option<usize>,
    children: Range<usize>,
    /// The combined reports so far from this rank and its children, and how many there are.
    gathered: Option<(Total, usize)>,
    /// The round's outcome, and how many bytes this rank must have received before using it.
    outcome: Option<(Summary, u64)>,
    round: u32,
    received: [u64; ROUNDS as usize],
}

impl Rounds {
    pub(super) fn new(rank: usize, ranks: usize, fan_out: usize) -> Self {
        Self {
            rank,
            parent: rank.checked_sub(1).map(|before| before / fan_out),
            children: rank * fan_out + 1..ranks.min((rank + 1) * fan_out + 1),
            gathered: None,
            outcome: None,
            round: 0,
            received: [0; _],
        }
    }

    pub(super) fn count(&mut self, round: u32, bytes: usize) {
        self.received[(round % ROUNDS) as usize] += bytes as u64;
    }

    /// Takes this rank's own report.
    pub(super) fn report(&mut self, summary: Summary, outgoing: &Outgoing) {
        self.gather(Total { summary, bytes: outgoing.end_round() }, outgoing);
    }

    pub(super) fn receive_report(&mut self, body: &[u8], outgoing: &Outgoing) {
        self.gather(decode(body), outgoing);
    }

    pub(super) fn receive_outcome(&mut self, body: &[u8], outgoing: &Outgoing) {
        self.children.clone().for_each(|child| outgoing.add(child, Kind::Outcome, body));
        let Total { summary, bytes } = decode(body);
        self.outcome = Some((summary, bytes[self.rank]));
    }

    fn gather(&mut self, mut sum: Total, outgoing: &Outgoing) {
        let mut reports = 1;
        if let Some((other, count)) = self.gathered.take() {
            sum.summary = sum.summary.combine(other.summary);
            sum.bytes.iter_mut().zip(other.bytes).for_each(|(sum, bytes)| *sum += bytes);
            reports += count;
        }
        match self.parent {
            _ if reports <= self.children.len() => self.gathered = Some((sum, reports)),
            Some(parent) => outgoing.add(parent, Kind::Report, &encode(&sum)),
            None => self.receive_outcome(&encode(&sum), outgoing),
        }
    }

    /// Returns the outcome and moves to the next round, if all bytes sent to this rank in the round
    /// have arrived.
    pub(super) fn take_outcome(&mut self) -> Option<Summary> {
        let received = &mut self.received[(self.round % ROUNDS) as usize];
        let (summary, _) = self.outcome.take_if(|outcome| outcome.1 == *received)?;
        (*received, self.round) = (0, self.round.wrapping_add(1));
        Some(summary)
    }
}
