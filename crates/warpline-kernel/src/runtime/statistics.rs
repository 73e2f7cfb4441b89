//! What the engine did, for the report.

use std::fmt;
use std::time::Duration;

use crate::state::Counts;

/// The work that an engine did. It varies from run to run.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Statistics {
    /// The threads that ran events: as many as asked for, but at most one for each LP.
    pub threads: usize,
    /// The processes that those threads were in.
    pub ranks: usize,
    /// Committed events from before the save point that the run resumed from. No other count has them.
    pub resumed_events: u64,
    /// Events run, whether they were committed or rolled back. Coasting forward is not included.
    pub processed_events: u64,
    /// Events that were run and undone.
    pub rolled_back_events: u64,
    /// Times that a straggler or an anti-message sent an LP back.
    pub rollbacks: u64,
    /// Sends that were cancelled.
    pub anti_messages: u64,
    /// Processed events that the lookahead made safe from stragglers.
    pub safe_events: u64,
    /// Processed events that ran in order for their own LP only, which spares the sort.
    pub unsorted_events: u64,
    /// Events that were sent to an LP of another thread.
    pub mailed_events: u64,
    /// The batches in which those, and all other mail, changed hands.
    pub mail_batches: u64,
    /// Copies taken of a state.
    pub checkpoints: u64,
    /// Events run again to get from a checkpoint to the point of a rollback.
    pub coasted_events: u64,
    /// Times that the whole run went back to a backup, since safe windows that kept no log had to be undone. The
    /// events that ran again for that are in no count.
    pub restarts: u64,
    /// LPs that processed events visited or peeked at.
    pub visits: u64,
    /// Those of them that had to be borrowed from another thread.
    pub rendezvous: u64,
    /// Peeks that got an earlier state of an LP that had run ahead, and so spared it a rollback.
    pub history_reads: u64,
    /// Peeks at an LP of another thread that read a replica of its state, and so needed no rendezvous.
    pub replica_reads: u64,
    /// Groups that were formed.
    pub groups: u64,
    /// For how much simulated time a group kept the same members, on average.
    pub mean_group_lifetime: f64,
    /// Times that an LP moved to another thread.
    pub migrations: u64,
    /// Events that a run on several threads left to one of them, because that was or might be faster.
    pub solo_events: u64,
    /// Times that global virtual time was computed.
    pub gvt_rounds: u64,
    /// The real time that the run took.
    #[cfg_attr(feature = "cli", serde(rename = "wall_seconds", serialize_with = "seconds"))]
    pub wall_time: Duration,
    /// The most memory that the whole process, or the largest rank, has had resident. Outside Linux:
    /// at the run's end.
    pub peak_memory_bytes: u64,
    /// What the engine tried, and whether it kept it. Beyond 32 trials, old ones are left out, shifts
    /// and those that were dropped first.
    pub decisions: Vec<Decision>,
}

fn seconds<S: serde::Serializer>(time: &Duration, into: S) -> Result<S::Ok, S::Error> {
    into.serialize_f64(time.as_secs_f64())
}

impl Statistics {
    /// The share of processed events that were committed, from 0 to 1.
    pub fn efficiency(&self) -> f64 {
        1.0 - self.rolled_back_events as f64 / self.processed_events.max(1) as f64
    }

    /// The counts that only rank 0 adds up.
    pub(crate) fn counts(&mut self) -> [&mut u64; 15] {
        [
            &mut self.processed_events,
            &mut self.rolled_back_events,
            &mut self.rollbacks,
            &mut self.anti_messages,
            &mut self.safe_events,
            &mut self.checkpoints,
            &mut self.coasted_events,
            &mut self.visits,
            &mut self.rendezvous,
            &mut self.history_reads,
            &mut self.replica_reads,
            &mut self.mailed_events,
            &mut self.mail_batches,
            &mut self.unsorted_events,
            &mut self.groups,
        ]
    }

    pub(crate) fn add(&mut self, counts: &Counts) {
        self.processed_events += counts.processed_events;
        self.rolled_back_events += counts.rolled_back_events;
        self.rollbacks += counts.rollbacks;
        self.anti_messages += counts.anti_messages;
        self.safe_events += counts.safe_events;
        self.unsorted_events += counts.unsorted_events;
        self.checkpoints += counts.checkpoints;
        self.coasted_events += counts.coasted_events;
        self.visits += counts.visits;
        self.rendezvous += counts.rendezvous;
        self.history_reads += counts.history_reads;
        self.replica_reads += counts.replica_reads;
        self.mailed_events += counts.mailed_events;
        self.mail_batches += counts.mail_batches;
    }
}

/// A change that the engine tried while it ran. It prints as a sentence without a full stop.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Decision {
    /// The real time since the run began.
    #[serde(rename = "seconds", serialize_with = "seconds")]
    pub at: Duration,
    /// What was tried.
    pub choice: Choice,
    /// On how many threads.
    pub threads: usize,
    /// Committed events a second with the change, over those without.
    pub speedup: f64,
    /// Whether the run went on with it.
    #[serde(rename = "kept")]
    pub is_kept: bool,
}

/// What a [`Decision`] was about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Choice {
    /// A placement that was learned from the LPs' costs and traffic.
    Placement,
    /// Moving a few LPs from threads that were busier than the others, or on slower cores.
    Shift,
    /// Fewer threads, but more than one.
    FewerThreads,
    /// One thread that runs all events in order.
    OneThread,
    /// One thread that runs the events of each safe window LP by LP.
    OneThreadInWindows,
    /// The threads again, after one thread.
    Threads,
    /// One thread that speculates, which spares it the sorting of a model with no lookahead.
    OneThreadInBatches,
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { threads, speedup, .. } = self;
        f.write_str(if self.is_kept { "kept " } else { "dropped " })?;
        match self.choice {
            Choice::Placement => write!(f, "a learned placement on {threads} threads"),
            Choice::Shift => write!(f, "a shift of load among {threads} threads"),
            Choice::FewerThreads | Choice::Threads => write!(f, "{threads} threads"),
            Choice::OneThread => f.write_str("one thread"),
            Choice::OneThreadInBatches => f.write_str("one thread in unsorted batches"),
            Choice::OneThreadInWindows => f.write_str("one thread in safe windows"),
        }?;
        write!(f, " at {:.3} s, which ran {speedup:.2} times as fast", self.at.as_secs_f64())
    }
}
