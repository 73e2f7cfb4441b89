//! The longest chain of dependent events, after Berry and Jefferson's critical path analysis.
//!
//! Every event takes one *step*, and starts as soon as those that it depends on have finished. The
//! finder keeps a step for each LP and each pending event, and a histogram of fixed size, so its
//! memory does not grow with the length of the run.

use std::collections::HashMap;

use crate::model::{Access, Key};

/// The most bins of a [`CriticalPath`]'s histogram.
const BINS: usize = 4096;

/// How much parallelism a run had: see [`with_critical_path`](crate::Simulation::with_critical_path).
///
/// An event depends on the one that sent it, and on the last that changed its LP or any LP that it
/// visits or peeks at. An event that changes an LP also depends on those that have peeked at it.
/// All events count as equally long, and messages as free.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CriticalPath {
    length: u64,
    /// How many events can start, at the earliest, in each stretch of 2<sup>`shift`</sup> steps.
    starts: Vec<u64>,
    shift: u32,
}

impl CriticalPath {
    /// The number of events in the longest chain of dependent events.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// The number of events divided by the [length](Self::length): the highest speed-up on any
    /// number of cores.
    pub fn parallelism(&self) -> f64 {
        self.speedup(usize::MAX)
    }

    /// No engine can be more than this many times as fast on `cores` as on one. It is 1 for a run
    /// with no events.
    pub fn speedup(&self, cores: usize) -> f64 {
        let (mut events, mut steps) = (0, self.length as f64);
        // The events that cannot start before a step must share the cores after it.
        for (bin, count) in self.starts.iter().enumerate().rev() {
            events += count;
            steps = steps.max(((bin as u64) << self.shift) as f64 + events as f64 / cores as f64);
        }
        if events == 0 { 1.0 } else { events as f64 / steps }
    }

    /// Counts an event that starts at step `start`. That is at most the current length, so the
    /// histogram grows by at most one bin.
    fn add(&mut self, start: u64) {
        self.length = self.length.max(start + 1);
        if start >> self.shift == BINS as u64 {
            self.starts = self.starts.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.shift += 1;
        }
        match self.starts.get_mut((start >> self.shift) as usize) {
            Some(count) => *count += 1,
            None => self.starts.push(1),
        }
    }
}

/// Computes the critical path of a sequential run, event by event.
#[derive(Default)]
pub(crate) struct PathFinder {
    pub(crate) path: CriticalPath,
    lps: Vec<Steps>,
    /// For each pending event, the step at which the event that sent it finished. Events from
    /// `init` are left out.
    sent: HashMap<[u64; 3], u64>,
}

/// For one LP, the steps at which the last event to change it, and the last to change or read it,
/// finished.
#[derive(Clone, Copy, Default)]
struct Steps {
    changed: u64,
    used: u64,
}

impl PathFinder {
    /// Drops a timer that was cancelled.
    pub(crate) fn forget(&mut self, key: Key) {
        self.sent.remove(&key.words());
    }

    /// Adds the event with `key`, which `reached` some LPs, its own included, and made `sends`.
    pub(crate) fn add(
        &mut self,
        key: Key,
        reached: &[(u32, Access)],
        sends: &mut dyn Iterator<Item = Key>,
    ) {
        let mut start = self.sent.remove(&key.words()).unwrap_or(0);
        for &(lp, access) in reached {
            self.lps.resize(self.lps.len().max(lp as usize + 1), Steps::default());
            let Steps { changed, used } = self.lps[lp as usize];
            start = start.max(if access == Access::Peek { changed } else { used });
        }
        let finish = start + 1;
        for &(lp, access) in reached {
            let steps = &mut self.lps[lp as usize];
            steps.used = steps.used.max(finish);
            if access == Access::Visit {
                steps.changed = finish;
            }
        }
        self.sent.extend(sends.map(|key| (key.words(), finish)));
        self.path.add(start);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Moment;

    #[test]
    fn memory_does_not_grow_with_the_run() {
        let key = |count| Key::child(Moment::START, count + 1, 0, count);
        let mut finder = PathFinder::default();
        for count in 0..50_000 {
            finder.add(key(count), &[(0, Access::Visit)], &mut [key(count + 1)].into_iter());
        }
        assert_eq!((finder.path.length(), finder.path.speedup(8)), (50_000, 1.0));
        assert_eq!((finder.sent.len(), finder.lps.len()), (1, 1));
        assert!(finder.path.starts.len() <= BINS);
    }
}
