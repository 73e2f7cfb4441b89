//! Carrying out a [`Migration`], with each partition's part on its own thread.

use std::mem;
use std::sync::Mutex;

use super::TypedWorld;
use crate::model::output::Spool;
use crate::model::{Error, Model};
use crate::runtime::ThreadPool;
use crate::runtime::threads::lock;
use crate::state::{Migration, Partition, Placement};

impl<M: Model> TypedWorld<'_, M> {
    /// See [`World::rearrange`](crate::run::World::rearrange). Partitions that are no longer needed become spare.
    pub(super) fn migrate(
        &mut self,
        (old, new): (&Placement, &Placement),
        (pool, workers): (&mut ThreadPool, usize),
    ) -> Result<u64, Error> {
        let (count, policy) = (new.partitions(), self.policy);
        self.partitions.resize_with(count.max(self.partitions.len()), || {
            self.spare.pop().unwrap_or_else(|| Partition::new(policy))
        });
        let migration = Migration { old, new };
        let partitions = Vec::from_iter(self.partitions.iter_mut().map(Mutex::new));
        let arrivals = Vec::from_iter((0..count).map(|_| Mutex::new(Vec::new())));
        let mut on_each = |partitions: usize, job: &(dyn Fn(usize) + Sync)| {
            pool.run(workers.min(partitions), &|worker| {
                // Cancelled events are dropped on the way.
                let _muted = Spool::enter(None);
                (worker..partitions).step_by(workers).for_each(job);
                Ok(())
            })
        };
        on_each(old.partitions(), &|from| {
            for migrants in migration.send_away(from, &mut lock(&partitions[from])) {
                lock(&arrivals[migrants.to]).push(migrants);
            }
        })?;
        let moved = arrivals
            .iter()
            .map(|all| lock(all).iter().map(|it| it.moved() as u64).sum::<u64>())
            .sum();
        on_each(count, &|to| {
            let all = mem::take(&mut *lock(&arrivals[to]));
            migration.take_in(to, &mut lock(&partitions[to]), all);
        })?;
        drop(partitions);
        for mut emptied in self.partitions.split_off(count).into_iter().rev() {
            self.partitions[0].committed.absorb(&mem::take(&mut emptied.committed));
            self.spare.push(emptied);
        }
        Ok(moved)
    }
}
