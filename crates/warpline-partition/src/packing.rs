//! Balancing the vertices that are heavier than a part's slack, which is a bin-packing problem.
//!
//! Once these are within the limit, the others can always be balanced by single moves: any one of
//! them fits in the lightest part.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Bounds the search for exchanges: the pairs of vertices compared, for each heavy vertex.
const COMPARISONS_PER_VERTEX: usize = 200;

/// The heavy vertices of a graph, and the most even packing known for them.
pub(crate) struct HeavyVertices {
    best: Packing,
    limit: u32,
}

impl HeavyVertices {
    /// Packs the vertices heavier than `slack`, ignoring edges, to find whether `limit` can be met.
    pub(crate) fn new(loads: &[u32], parts: usize, slack: u32, limit: u32) -> Self {
        let all = (0..).zip(loads).map(|(vertex, &load)| Item { load, vertex });
        let mut items: Vec<Item> = all.filter(|item| item.load > slack).collect();
        items.sort_by_key(|item| Reverse(item.load));
        let mut best = Packing::new(parts);
        let mut lightest: BinaryHeap<_> = (0..parts).map(|part| Reverse((0, part))).collect();
        for item in items {
            let Reverse((load, part)) = &mut *lightest.peek_mut().expect("there are parts");
            *load += item.load;
            best.add(item, *part);
        }
        best.exchange_down_to(limit);
        let reached = best.max_load();
        // A limit that only this one packing meets would leave no freedom to lower the cut.
        Self { best, limit: if reached > limit { reached + slack / 2 } else { limit } }
    }

    /// The limit asked for, or a higher one if the heavy vertices need it.
    pub(crate) fn limit(&self) -> u32 {
        self.limit
    }

    /// Reassigns heavy vertices until they alone overload no part: a few of them if that suffices,
    /// and otherwise all.
    pub(crate) fn repack(self, assignment: &mut [u32]) {
        let mut current = Packing::new(self.best.loads.len());
        for &item in self.best.items.iter().flatten() {
            current.add(item, assignment[item.vertex as usize] as usize);
        }
        current.exchange_down_to(self.limit);
        let chosen = if current.max_load() <= self.limit { current } else { self.best };
        for (part, items) in (0..).zip(chosen.items) {
            items.into_iter().for_each(|item| assignment[item.vertex as usize] = part);
        }
    }
}

#[derive(Clone, Copy)]
struct Item {
    load: u32,
    vertex: u32,
}

/// The heavy vertices in each part, and their total load.
struct Packing {
    items: Vec<Vec<Item>>,
    loads: Vec<u32>,
}

impl Packing {
    fn new(parts: usize) -> Self {
        Self { items: vec![Vec::new(); parts], loads: vec![0; parts] }
    }

    fn max_load(&self) -> u32 {
        self.loads.iter().copied().max().unwrap_or(0)
    }

    fn add(&mut self, item: Item, part: usize) {
        self.items[part].push(item);
        self.loads[part] += item.load;
    }

    fn transfer(&mut self, index: usize, from: usize, to: usize) {
        let item = self.items[from].swap_remove(index);
        self.loads[from] -= item.load;
        self.add(item, to);
    }

    /// Moves and swaps vertices between parts above `limit` and lighter ones, while that helps.
    fn exchange_down_to(&mut self, limit: u32) {
        let parts = self.loads.len();
        let vertices: usize = self.items.iter().map(Vec::len).sum();
        let mut work_left = COMPARISONS_PER_VERTEX * (vertices + 64);
        // Each round tries every overloaded part with one partner, the lightest for the heaviest.
        // After a round in which nothing helped, the partners shift by one.
        let mut order: Vec<usize> = (0..parts).collect();
        let (mut shift, mut fruitless_rounds) = (0, 0);
        while work_left > 0 && fruitless_rounds < parts {
            order.sort_by_key(|&part| self.loads[part]);
            let overloaded = order.iter().filter(|&&part| self.loads[part] > limit).count();
            if overloaded == 0 {
                return;
            }
            let mut has_helped = false;
            for (place, &from) in order.iter().rev().take(overloaded).enumerate() {
                let to = order[(place + shift) % parts];
                has_helped |= self.exchange(from, to, limit);
                work_left = work_left.saturating_sub(self.items[from].len() * self.items[to].len());
            }
            work_left = work_left.saturating_sub(parts);
            (shift, fruitless_rounds) =
                if has_helped { (0, 0) } else { (shift + 1, fruitless_rounds + 1) };
        }
    }

    /// Makes the move or swap that brings the heavier of two parts nearest to `limit`. Returns
    /// whether there was one that helps.
    fn exchange(&mut self, from: usize, to: usize, limit: u32) -> bool {
        let (mut lowest, mut best) = (self.loads[from], None);
        if self.loads[to] >= lowest {
            return false;
        }
        for (index, item) in self.items[from].iter().enumerate() {
            let swaps = self.items[to].iter().enumerate().map(|(at, other)| (Some(at), other.load));
            for (returned, load) in [(None, 0)].into_iter().chain(swaps) {
                let moved = item.load.saturating_sub(load);
                let heavier = (self.loads[from] - moved).max(self.loads[to] + moved).max(limit);
                if heavier < lowest {
                    (lowest, best) = (heavier, Some((index, returned)));
                }
            }
        }
        let Some((index, returned)) = best else { return false };
        self.transfer(index, from, to);
        if let Some(returned) = returned {
            self.transfer(returned, to, from);
        }
        true
    }
}
