//! The start of a run: the ranks make sure that they run the same, and number their workers.

use std::ops::Range;

use super::Network;
use crate::Error;
use crate::portable::Facts;

/// An attempt's number has 16 bits for its worker.
const MOST_WORKERS: usize = 1 << 16;

/// Fails on every rank if any has other `facts` than rank 0.
pub(crate) fn greet(network: &Network, facts: Facts) -> Result<(), Error> {
    let all = network.gather((facts, network.inboxes.len()))?;
    let first_workers = network.broadcast(|| {
        let mut first_workers = vec![0];
        for (rank, (facts, threads)) in all.iter().enumerate() {
            if let Some([name, first, other]) = all[0].0.difference(facts) {
                return Err(format!(
                    "were not started alike: {name} is {first} on rank 0, but {other} on rank {rank}"
                ));
            }
            first_workers.push(first_workers[rank] + threads);
        }
        match first_workers[all.len()] {
            ..=MOST_WORKERS => Ok(first_workers),
            more => Err(format!("have {more} threads in all, but the limit is {MOST_WORKERS}")),
        }
    })?;
    let first_workers = first_workers.map_err(|problem| Error::invalid("the ranks", problem))?;
    network.first_workers.get_or_init(|| first_workers);
    Ok(())
}

impl Network {
    fn first_workers(&self) -> &[usize] {
        self.first_workers.get().expect("the greeting comes first")
    }

    /// The number of workers on all ranks.
    pub(crate) fn workers(&self) -> usize {
        self.first_workers()[self.ranks]
    }

    pub(crate) fn workers_of(&self, rank: usize) -> Range<usize> {
        self.first_workers()[rank]..self.first_workers()[rank + 1]
    }

    pub(crate) fn rank_of(&self, worker: usize) -> usize {
        self.first_workers().partition_point(|&first| first <= worker) - 1
    }
}
