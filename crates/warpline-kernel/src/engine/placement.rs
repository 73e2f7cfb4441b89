//! Which worker runs each LP, and in which of its slots.

use std::ops::Range;

use crate::Model;

pub(crate) struct Placement {
    lps: u32,
    workers: u32,
    /// The workers in this process, which on a cluster are not all.
    own: Range<usize>,
    /// 2<sup>63</sup> / `workers`, rounded up, which turns the division into a multiplication.
    reciprocal: u64,
    /// Each LP's worker and slot. Empty while LPs are dealt out in turn, which needs no look-up.
    table: Vec<(u32, u32)>,
}

impl Placement {
    /// LPs dealt out in turn.
    pub(crate) fn dealt(lps: u32, workers: usize) -> Self {
        let reciprocal = (1_u64 << 63).div_ceil(workers as u64);
        Self { lps, workers: workers as u32, own: 0..workers, reciprocal, table: Vec::new() }
    }

    /// Each LP on the worker that `choose` gives. A worker's slots are in the order of LP ids.
    pub(crate) fn chosen(lps: u32, workers: usize, choose: impl Fn(u32) -> usize) -> Self {
        let mut filled = vec![0; workers];
        let place = |lp: u32| {
            let worker = choose(lp) % workers;
            filled[worker] += 1;
            (worker as u32, filled[worker] - 1)
        };
        Self { table: (0..lps).map(place).collect(), ..Self::dealt(lps, workers) }
    }

    /// The placement that the model asks for.
    pub(crate) fn hinted<M: Model>(model: &M, lps: u32, workers: usize) -> Self {
        if workers == 1 || (0..lps).all(|lp| model.placement(lp, workers).is_none()) {
            return Self::dealt(lps, workers);
        }
        Self::chosen(lps, workers, |lp| model.placement(lp, workers).unwrap_or(lp as usize))
    }

    /// Each worker with a block of consecutive LPs.
    pub(crate) fn blocks(lps: u32, workers: usize) -> Self {
        Self::chosen(lps, workers, |lp| (u64::from(lp) * workers as u64 / u64::from(lps)) as usize)
    }

    /// The LPs that [`blocks`](Self::blocks) gives to `some` of `workers`.
    pub(crate) fn block(lps: u32, workers: usize, some: Range<usize>) -> Range<u32> {
        let first =
            |worker: usize| (worker as u64 * u64::from(lps)).div_ceil(workers as u64) as u32;
        first(some.start)..first(some.end)
    }

    /// This process's LPs, if it has all or the placement is in blocks.
    pub(crate) fn own_block(&self) -> Range<u32> {
        Self::block(self.lps, self.workers(), self.own())
    }

    /// As a rank sees it that has the workers `own`.
    pub(crate) fn seen_by(self, own: Range<usize>) -> Self {
        Self { own, ..self }
    }

    pub(crate) fn own(&self) -> Range<usize> {
        self.own.clone()
    }

    /// Which of this process's shares has `lp`, if any has.
    #[inline]
    pub(crate) fn share(&self, lp: u32) -> Option<usize> {
        let worker = self.worker(lp);
        self.own.contains(&worker).then(|| worker - self.own.start)
    }

    pub(crate) fn lps(&self) -> u32 {
        self.lps
    }

    pub(crate) fn workers(&self) -> usize {
        self.workers as usize
    }

    #[inline(always)]
    pub(crate) fn worker(&self, lp: u32) -> usize {
        match self.table.get(lp as usize) {
            Some(place) => place.0 as usize,
            None => (lp - self.turn(lp) * self.workers) as usize,
        }
    }

    #[inline(always)]
    pub(crate) fn slot(&self, lp: u32) -> usize {
        match self.table.get(lp as usize) {
            Some(place) => place.1 as usize,
            None => self.turn(lp) as usize,
        }
    }

    /// How many LPs `worker` has.
    pub(crate) fn count(&self, worker: usize) -> usize {
        if self.table.is_empty() {
            return (self.lps as usize).saturating_sub(worker).div_ceil(self.workers());
        }
        (0..self.lps).rfind(|&lp| self.worker(lp) == worker).map_or(0, |last| self.slot(last) + 1)
    }

    /// The LPs of `worker`, by slot.
    pub(crate) fn members(&self, worker: usize) -> Vec<u32> {
        if self.table.is_empty() {
            return (worker as u32..self.lps).step_by(self.workers()).collect();
        }
        (0..self.lps).filter(|&lp| self.worker(lp) == worker).collect()
    }

    /// `lp / workers`.
    #[inline(always)]
    fn turn(&self, lp: u32) -> u32 {
        ((u128::from(u64::from(lp) << 1) * u128::from(self.reciprocal)) >> 64) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::Placement;

    #[test]
    fn a_block_is_what_its_workers_have() {
        for (lps, workers) in (0..20).flat_map(|lps| (1..9).map(move |workers| (lps, workers))) {
            let placement = Placement::blocks(lps, workers);
            for worker in 0..workers {
                let block: Vec<_> = Placement::block(lps, workers, worker..worker + 1).collect();
                assert_eq!(block, placement.members(worker));
            }
        }
    }

    #[test]
    fn dealing_is_exact_division() {
        for workers in 1..=1024 {
            let placement = Placement::dealt(u32::MAX, workers);
            for lp in (0..2100).chain(u32::MAX - 2100..u32::MAX) {
                let place = (placement.worker(lp), placement.slot(lp));
                assert_eq!(place, (lp as usize % workers, lp as usize / workers));
            }
        }
    }
}
