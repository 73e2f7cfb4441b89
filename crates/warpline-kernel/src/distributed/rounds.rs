//! GVT rounds across ranks, with messages in flight counted as in Mattern's algorithm.
//!
//! The proof in [`crate::gvt`] needs one thing of a mailbox: what was posted before a report is there
//! to be read when the next round opens. So when its last worker has reported, a rank ends an *epoch*,
//! and adds to the report how many bytes it sent to each rank in that epoch. Reports are summed up a
//! tree, and the outcome comes down it. A rank opens the next round once it has received as many
//! bytes of that epoch as the outcome says. Nobody waits meanwhile.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::letters::{decode, encode};
use super::outgoing::{Kind, Outgoing};
use crate::gvt::Estimate;

/// No rank can end two more epochs before another has opened its round, so this many tell all apart.
const EPOCHS: u32 = 4;

#[derive(Serialize, Deserialize)]
struct Summary {
    estimate: Estimate,
    /// By receiver.
    bytes: Vec<u64>,
}

pub(super) struct Rounds {
    rank: usize,
    parent: Option<usize>,
    children: Range<usize>,
    /// The sum of the reports that have come, of this rank and its children, and their number.
    gathered: Option<(Summary, usize)>,
    /// The outcome, and the bytes that must be here before anyone sees it.
    outcome: Option<(Estimate, u64)>,
    epoch: u32,
    received: [u64; EPOCHS as usize],
}

impl Rounds {
    pub(super) fn new(rank: usize, ranks: usize, fan_out: usize) -> Self {
        Self {
            rank,
            parent: rank.checked_sub(1).map(|before| before / fan_out),
            children: rank * fan_out + 1..ranks.min((rank + 1) * fan_out + 1),
            gathered: None,
            outcome: None,
            epoch: 0,
            received: [0; _],
        }
    }

    pub(super) fn count(&mut self, epoch: u32, bytes: usize) {
        self.received[(epoch % EPOCHS) as usize] += bytes as u64;
    }

    /// Takes this rank's own report.
    pub(super) fn report(&mut self, estimate: Estimate, outgoing: &Outgoing) {
        self.gather(Summary { estimate, bytes: outgoing.end_epoch() }, outgoing);
    }

    pub(super) fn receive_report(&mut self, body: &[u8], outgoing: &Outgoing) {
        self.gather(decode(body), outgoing);
    }

    pub(super) fn receive_outcome(&mut self, body: &[u8], outgoing: &Outgoing) {
        self.children.clone().for_each(|child| outgoing.add(child, Kind::Outcome, body));
        let Summary { estimate, bytes } = decode(body);
        self.outcome = Some((estimate, bytes[self.rank]));
    }

    fn gather(&mut self, mut sum: Summary, outgoing: &Outgoing) {
        let mut reports = 1;
        if let Some((other, count)) = self.gathered.take() {
            sum.estimate = sum.estimate.combine(other.estimate);
            sum.bytes.iter_mut().zip(other.bytes).for_each(|(sum, bytes)| *sum += bytes);
            reports += count;
        }
        match self.parent {
            _ if reports <= self.children.len() => self.gathered = Some((sum, reports)),
            Some(parent) => outgoing.add(parent, Kind::Report, &encode(&sum)),
            None => self.receive_outcome(&encode(&sum), outgoing),
        }
    }

    /// The round's outcome, once, when all that was sent before the reports has been delivered.
    pub(super) fn take_outcome(&mut self) -> Option<Estimate> {
        let received = &mut self.received[(self.epoch % EPOCHS) as usize];
        let (estimate, _) = self.outcome.take_if(|outcome| outcome.1 == *received)?;
        (*received, self.epoch) = (0, self.epoch.wrapping_add(1));
        Some(estimate)
    }
}
