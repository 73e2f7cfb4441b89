//! Whether running speculative events in batches pays.
//!
//! A batch spares a sort. But a send for a time that the batch covers comes late, and may roll its
//! receiver back. Both are added up here, and a loss stops the batches for longer and longer.

/// What a batch saves for each event, and what it costs in all and for each late send, in nanoseconds.
const SAVING: i64 = 10;
const BATCH_COST: i64 = 100;
const LATE_SEND_COST: i64 = 30;
/// The balance never rises above this, and the batches stop when it falls as far below zero.
const MARGIN: i64 = 50_000;
/// How many events the batches stop for, at first and at most.
const FIRST_PAUSE: u64 = 1 << 14;
const LONGEST_PAUSE: u64 = 1 << 22;

#[derive(Default)]
pub(crate) struct Account {
    balance: i64,
    /// The late sends of the last batch that have not been blamed for a rollback.
    suspects: u64,
    /// The events left of the present pause, and those of the whole.
    pause: (u64, u64),
}

impl Account {
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        self.pause.0 == 0
    }

    /// Takes note of so many committed events.
    pub(crate) fn pass(&mut self, events: u64) {
        self.pause.0 = self.pause.0.saturating_sub(events);
    }

    pub(crate) fn add_batch(&mut self, events: usize, late_sends: u64) {
        self.suspects = late_sends;
        self.add(SAVING * events as i64 - BATCH_COST - LATE_SEND_COST * late_sends as i64);
    }

    /// Takes the time of a rollback for an event that the partition had sent itself.
    pub(crate) fn add_straggler(&mut self, nanoseconds: u64) {
        if self.suspects > 0 {
            self.suspects -= 1;
            // The undone events also ran in vain, and their sends have to be cancelled.
            self.add(-2 * (nanoseconds as i64).min(MARGIN / 4));
        }
    }

    fn add(&mut self, nanoseconds: i64) {
        self.balance = MARGIN.min(self.balance + nanoseconds);
        if self.balance < -MARGIN {
            let pause = (2 * self.pause.1).clamp(FIRST_PAUSE, LONGEST_PAUSE);
            *self = Self { balance: 0, suspects: 0, pause: (pause, pause) };
        } else if self.balance == MARGIN {
            self.pause.1 = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of 64 million events that run in batches of 64, each with so many late sends.
    fn batched_share(late_sends: u64, rollbacks: u64) -> f64 {
        let (mut account, mut batches) = (Account::default(), 0);
        for _ in 0..1_000_000 {
            if account.is_open() {
                account.add_batch(64, late_sends);
                (0..rollbacks).for_each(|_| account.add_straggler(1000));
                batches += 1;
            }
            account.pass(64);
        }
        f64::from(batches) / 1e6
    }

    #[test]
    fn batches_go_on_only_while_they_pay() {
        assert_eq!(batched_share(3, 0), 1.0);
        assert_eq!(batched_share(0, 1), 1.0, "no batch caused these rollbacks");
        assert!(batched_share(32, 0) < 0.01 && batched_share(1, 1) < 0.01);
    }
}
