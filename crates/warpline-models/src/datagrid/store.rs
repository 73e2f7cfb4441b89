//! A node's copies of keys, and the locks on them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// Committed writes are applied to the table of values in batches of this size. Between batches the
/// table does not change, so checkpoints share it and need not copy it.
const JOURNAL_LENGTH: usize = 64;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Write {
    slot: u32,
    /// In a lock, the id of the coordinator that holds it. In the journal, the stamp that the
    /// commit wrote.
    by: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Store {
    /// For each slot, a hash of the stamps written to its key, in order.
    values: Arc<[u32]>,
    journal: Vec<Write>,
    locks: Vec<Write>,
}

impl Store {
    pub(super) fn new(slots: u32) -> Self {
        Self { values: vec![0; slots as usize].into(), journal: Vec::new(), locks: Vec::new() }
    }

    /// Locks all of `slots` and returns true, or locks none if one is taken. A transaction never
    /// waits for a lock, so there are no deadlocks.
    pub(super) fn lock(&mut self, coordinator: u32, slots: impl Iterator<Item = u32>) -> bool {
        let before = self.locks.len();
        for slot in slots {
            if self.is_locked(slot) {
                self.locks.truncate(before);
                return false;
            }
            self.locks.push(Write { slot, by: coordinator });
        }
        true
    }

    pub(super) fn commit(&mut self, coordinator: u32, stamp: u32) {
        let prepared = self.locks.iter().filter(|lock| lock.by == coordinator);
        self.journal.extend(prepared.map(|lock| Write { slot: lock.slot, by: stamp }));
        if self.journal.len() >= JOURNAL_LENGTH {
            self.flush();
        }
        self.unlock(coordinator);
    }

    pub(super) fn unlock(&mut self, coordinator: u32) {
        self.locks.retain(|lock| lock.by != coordinator);
    }

    pub(super) fn is_locked(&self, slot: u32) -> bool {
        self.locks.iter().any(|lock| lock.slot == slot)
    }

    pub(super) fn held_locks(&self) -> u64 {
        self.locks.len() as u64
    }

    pub(super) fn value(&self, slot: u32) -> u32 {
        let writes = self.journal.iter().filter(|write| write.slot == slot);
        writes.fold(self.values[slot as usize], |value, write| overwrite(value, write.by))
    }

    fn flush(&mut self) {
        let values = Arc::make_mut(&mut self.values);
        for Write { slot, by } in self.journal.drain(..) {
            values[slot as usize] = overwrite(values[slot as usize], by);
        }
    }
}

fn overwrite(value: u32, stamp: u32) -> u32 {
    (value.rotate_left(5) ^ stamp).wrapping_mul(0x9e37_79b9)
}
