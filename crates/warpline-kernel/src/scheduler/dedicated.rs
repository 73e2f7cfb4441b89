//! The workers of the optimistic and the conservative engine: each keeps one partition.

use super::Slot;
use crate::model::NEVER;
use crate::runtime::threads::Backoff;
use crate::runtime::{Phase, Scheduler, Step};

struct Dedicated;

impl Scheduler for Dedicated {
    fn shares_partitions(&self) -> bool {
        false
    }
}

/// The main loop of worker `index`.
pub(super) fn work(phase: &Phase<'_>, index: usize, slot: &Slot<'_>) {
    phase.work(index, &Dedicated, &|worker| {
        let mut partition = slot.book().expect("no other worker wants this partition");
        let mut backoff = Backoff::new(phase.setup.workers);
        while !phase.is_over() {
            let is_busy = phase.is_busy(index);
            if is_busy {
                backoff.reset();
                if let Step::Idle = partition.step(worker, NEVER) {
                    phase.leave();
                }
            } else {
                backoff.wait();
            }
            phase.exchange(!is_busy);
        }
    });
}
