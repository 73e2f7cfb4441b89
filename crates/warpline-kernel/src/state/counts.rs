//! What a partition has done.

/// Counts that add up over partitions, phases and ranks. Those that [`Statistics`](crate::Statistics)
/// has too are explained there.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Counts {
    pub(crate) processed_events: u64,
    pub(crate) rolled_back_events: u64,
    pub(crate) rollbacks: u64,
    pub(crate) anti_messages: u64,
    pub(crate) safe_events: u64,
    pub(crate) unsorted_events: u64,
    pub(crate) checkpoints: u64,
    pub(crate) coasted_events: u64,
    pub(crate) visits: u64,
    pub(crate) rendezvous: u64,
    pub(crate) history_reads: u64,
    pub(crate) replica_reads: u64,
    pub(crate) mailed_events: u64,
    pub(crate) mail_batches: u64,
    /// Time in which the partition had something to do.
    pub(crate) busy_nanoseconds: u64,
    /// The part of the busy time that went into rollbacks and undone events.
    pub(crate) wasted_nanoseconds: u64,
    /// The part of the busy time that went into checkpoints.
    pub(crate) copying_nanoseconds: u64,
    /// The part of the busy time in which a handler waited for another partition's state.
    pub(crate) waiting_nanoseconds: u64,
}

impl Counts {
    /// The events that have run and were not undone.
    pub(crate) fn net_events(&self) -> u64 {
        self.processed_events - self.rolled_back_events
    }

    /// The time that one thread would have needed too.
    pub(crate) fn useful_nanoseconds(&self) -> u64 {
        let lost = self.wasted_nanoseconds + self.copying_nanoseconds + self.waiting_nanoseconds;
        self.busy_nanoseconds.saturating_sub(lost)
    }

    pub(crate) fn add(&mut self, more: &Self) {
        self.processed_events += more.processed_events;
        self.rolled_back_events += more.rolled_back_events;
        self.rollbacks += more.rollbacks;
        self.anti_messages += more.anti_messages;
        self.safe_events += more.safe_events;
        self.unsorted_events += more.unsorted_events;
        self.checkpoints += more.checkpoints;
        self.coasted_events += more.coasted_events;
        self.visits += more.visits;
        self.rendezvous += more.rendezvous;
        self.history_reads += more.history_reads;
        self.replica_reads += more.replica_reads;
        self.mailed_events += more.mailed_events;
        self.mail_batches += more.mail_batches;
        self.busy_nanoseconds += more.busy_nanoseconds;
        self.wasted_nanoseconds += more.wasted_nanoseconds;
        self.copying_nanoseconds += more.copying_nanoseconds;
        self.waiting_nanoseconds += more.waiting_nanoseconds;
    }

    pub(crate) fn sum(all: &[Self]) -> Self {
        let mut sum = Self::default();
        all.iter().for_each(|counts| sum.add(counts));
        sum
    }
}
