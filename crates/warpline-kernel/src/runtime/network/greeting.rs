//! The handshake that starts a run: the ranks check that they have the same model and options, and
//! number their partitions.

use std::ops::Range;
use std::time::Instant;

use super::Network;
use crate::model::Error;
use crate::model::portable::Facts;
use crate::runtime::threads::lock;

/// The id of an attempt (one execution of an event that visits other partitions) has 16 bits for
/// the partition.
const MOST_PARTITIONS: usize = 1 << 16;

impl Network {
    /// Does the handshake. It fails on every rank if any rank's `facts` differ from rank 0's.
    pub(crate) fn greet(&self, facts: Facts) -> Result<(), Error> {
        let timeout = lock(&self.connection).ticker.timeout;
        let facts = facts.with("the rank timeout", format_args!("{} s", timeout.as_secs_f64()));
        let all = self.gather((facts, self.inboxes.len()))?;
        let first_partitions = self.broadcast(|| {
        let mut first_partitions = vec![0];
        for (rank, (facts, threads)) in all.iter().enumerate() {
            if let Some([name, first, other]) = all[0].0.difference(facts) {
                return Err(format!(
                    "were not started alike: {name} is {first} on rank 0, but {other} on rank {rank}"
                ));
            }
            first_partitions.push(first_partitions[rank] + threads);
        }
        match first_partitions[all.len()] {
            ..=MOST_PARTITIONS => Ok(first_partitions),
            more => Err(format!("have {more} threads in all, but the limit is {MOST_PARTITIONS}")),
        }
    })?;
        let first_partitions =
            first_partitions.map_err(|problem| Error::invalid("the ranks", problem))?;
        self.first_partitions.get_or_init(|| first_partitions);
        lock(&self.connection).ticker.last_tick = Some(Instant::now());
        Ok(())
    }

    fn first_partitions(&self) -> &[usize] {
        self.first_partitions.get().expect("the greeting comes first")
    }

    /// The total number of partitions on all ranks. There is one for each thread.
    pub(crate) fn partitions(&self) -> usize {
        self.first_partitions()[self.ranks]
    }

    pub(crate) fn partitions_of(&self, rank: usize) -> Range<usize> {
        self.first_partitions()[rank]..self.first_partitions()[rank + 1]
    }

    pub(crate) fn rank_of(&self, partition: usize) -> usize {
        self.first_partitions().partition_point(|&first| first <= partition) - 1
    }
}
