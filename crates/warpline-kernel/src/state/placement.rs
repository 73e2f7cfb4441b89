//! Which partition has each LP, and in which of its slots.
//!
//! Every send looks up its receiver's partition, and every event its LP's slot, so neither look-up
//! may miss the cache. A partition's slots are in the order of LP ids.

use std::ops::Range;

use crate::model::{Directory, Few, mix};

/// Up to this many LPs, a table with a word for each stays in a core's cache.
const MOST_IN_TABLE: u32 = 1 << 16;
/// Each partition is dealt at least this many ranges, which evens out a load that varies along the ids.
const RANGES: usize = 8;
/// A model whose ranges would be shorter is dealt out LP by LP. Its placement is cheap to learn.
const SHORTEST_RANGE: usize = 128;

#[derive(Clone)]
pub(crate) struct Placement {
    lps: u32,
    partitions: u32,
    /// The partitions in this process, which on a cluster are not all.
    own: Range<usize>,
    /// Each LP's partition and slot, in a small model. Empty in a large one.
    table: Vec<(u16, u16)>,
    /// Where the LPs of a large model are, unless they are dealt out in turn.
    packed: Option<Packed>,
    /// 2<sup>63</sup> / `partitions`, rounded up, which turns the division into a multiplication.
    reciprocal: u64,
    /// The logarithm of the number of consecutive LPs that are dealt out at once.
    range_log: u32,
}

/// A placement of which a send reads one bit for each LP with two partitions, and a byte with 256.
#[derive(Clone)]
struct Packed {
    /// Each LP's partition, in fields of `1 << width_log` bits.
    owners: Vec<u64>,
    width_log: u32,
    /// For each partition, how many LPs it has before each block of [`Packed::BLOCK`] ids.
    before_block: Vec<u32>,
    blocks: usize,
    /// For each LP, how many earlier ones of its block are in its partition.
    within_block: Vec<u8>,
}

impl Packed {
    const BLOCK: usize = 256;

    fn new(owners: &[u32], partitions: usize) -> Self {
        let width_log = partitions.next_power_of_two().ilog2().next_power_of_two().ilog2();
        let blocks = owners.len().div_ceil(Self::BLOCK);
        let mut packed = Self {
            owners: vec![0; (owners.len() << width_log).div_ceil(64)],
            width_log,
            before_block: vec![0; blocks * partitions],
            blocks,
            within_block: Vec::with_capacity(owners.len()),
        };
        let mut filled = vec![0; partitions];
        for (block, owners) in owners.chunks(Self::BLOCK).enumerate() {
            (0..partitions).for_each(|at| packed.before_block[at * blocks + block] = filled[at]);
            for &owner in owners {
                let (bit, at) = (packed.within_block.len() << width_log, owner as usize);
                packed.owners[bit / 64] |= u64::from(owner) << (bit % 64);
                let before = packed.before_block[at * blocks + block];
                packed.within_block.push((filled[at] - before) as u8);
                filled[at] += 1;
            }
        }
        packed
    }

    #[inline(always)]
    fn partition(&self, lp: usize) -> usize {
        let bit = lp << self.width_log;
        (self.owners[bit / 64] >> (bit % 64)) as usize & ((1 << (1 << self.width_log)) - 1)
    }

    /// Whether `partition` has an LP in this block of ids. For the last block it is not known.
    fn may_have(&self, partition: usize, block: usize) -> bool {
        let before = &self.before_block[partition * self.blocks..][..self.blocks];
        before.get(block + 1) != Some(&before[block])
    }

    #[inline]
    fn slot(&self, lp: usize) -> usize {
        let before = self.before_block[self.partition(lp) * self.blocks + lp / Self::BLOCK];
        before as usize + usize::from(self.within_block[lp])
    }
}

impl Placement {
    /// LPs dealt out in turn, which needs no table.
    pub(crate) fn dealt(lps: u32, partitions: usize) -> Self {
        let reciprocal = (1_u64 << 63).div_ceil(partitions as u64);
        let (own, table) = (0..partitions, Vec::new());
        Self {
            lps,
            partitions: partitions as u32,
            own,
            table,
            packed: None,
            reciprocal,
            range_log: 0,
        }
    }

    /// Ranges of consecutive LPs dealt out in turn, if there are enough LPs. Neighbours often have close ids,
    /// and a model's own tables are mostly indexed by id, so this saves both mail and cache.
    pub(crate) fn dealt_in_ranges(lps: u32, partitions: usize) -> Self {
        let longest = lps as usize / partitions / RANGES;
        let range_log = if longest >= SHORTEST_RANGE { longest.ilog2() } else { 0 };
        Self { range_log, ..Self::dealt(lps, partitions) }
    }

    /// Pairs of consecutive LPs dealt out in turn, so that tests on small models have ranges too.
    pub(crate) fn dealt_in_pairs(lps: u32, partitions: usize) -> Self {
        Self {
            range_log: u32::from(lps as usize >= 2 * partitions),
            ..Self::dealt(lps, partitions)
        }
    }

    /// LPs dealt out in rounds that each start at a random partition, which spreads ids of any stride.
    pub(crate) fn scattered(lps: u32, partitions: usize) -> Self {
        let count = partitions as u64;
        let owner = |lp: u64| ((lp + mix(lp / count) % count) % count) as u32;
        Self::chosen(&Vec::from_iter((0..u64::from(lps)).map(owner)), partitions)
    }

    pub(crate) fn has_ranges(lps: u32, partitions: usize) -> bool {
        Self::dealt_in_ranges(lps, partitions).range_log > 0
    }

    /// Each LP in the partition that `owners` gives.
    pub(crate) fn chosen(owners: &[u32], partitions: usize) -> Self {
        let dealt = Self::dealt(owners.len() as u32, partitions);
        if dealt.lps > MOST_IN_TABLE {
            return Self { packed: Some(Packed::new(owners, partitions)), ..dealt };
        }
        let mut filled = vec![0_u32; partitions];
        let place = |&owner: &u32| {
            filled[owner as usize] += 1;
            (owner as u16, (filled[owner as usize] - 1) as u16)
        };
        Self { table: owners.iter().map(place).collect(), ..dealt }
    }

    /// The placement that `hint` asks for, if it has a say on any LP.
    pub(crate) fn hinted(
        lps: u32,
        partitions: usize,
        hint: &dyn Fn(u32) -> Option<usize>,
    ) -> Option<Self> {
        let owner = |lp: u32| (hint(lp).unwrap_or(lp as usize) % partitions) as u32;
        (partitions > 1 && (0..lps).any(|lp| hint(lp).is_some()))
            .then(|| Self::chosen(&Vec::from_iter((0..lps).map(owner)), partitions))
    }

    /// Each partition with a block of consecutive LPs.
    pub(crate) fn blocks(lps: u32, partitions: usize) -> Self {
        let owner = |lp: u32| (u64::from(lp) * partitions as u64 / u64::from(lps)) as u32;
        Self::chosen(&Vec::from_iter((0..lps).map(owner)), partitions)
    }

    /// The LPs that [`blocks`](Self::blocks) gives to `some` of `partitions`.
    pub(crate) fn block(lps: u32, partitions: usize, some: Range<usize>) -> Range<u32> {
        let first = |index: usize| (index as u64 * u64::from(lps)).div_ceil(partitions as u64);
        first(some.start) as u32..first(some.end) as u32
    }

    /// As a rank sees it that has the partitions `own`.
    pub(crate) fn seen_by(self, own: Range<usize>) -> Self {
        Self { own, ..self }
    }

    /// The index of the LP's partition among those of this process, if it is one of them.
    #[inline]
    pub(crate) fn own_index(&self, lp: u32) -> Option<usize> {
        let partition = self.partition(lp);
        self.own.contains(&partition).then(|| partition - self.own.start)
    }

    pub(crate) fn partitions(&self) -> usize {
        self.partitions as usize
    }

    #[inline(always)]
    pub(crate) fn partition(&self, lp: u32) -> usize {
        match (self.table.get(lp as usize), &self.packed) {
            (Some(place), _) => place.0.into(),
            (None, Some(packed)) => packed.partition(lp as usize),
            (None, None) => ((lp >> self.range_log) - self.turn(lp) * self.partitions) as usize,
        }
    }

    #[inline(always)]
    pub(crate) fn slot(&self, lp: u32) -> usize {
        match (self.table.get(lp as usize), &self.packed) {
            (Some(place), _) => place.1.into(),
            (None, Some(packed)) => packed.slot(lp as usize),
            (None, None) => {
                (self.turn(lp) << self.range_log | lp & ((1 << self.range_log) - 1)) as usize
            }
        }
    }

    /// The round of dealing in which `lp` gets its partition.
    #[inline(always)]
    fn turn(&self, lp: u32) -> u32 {
        ((u128::from(u64::from(lp >> self.range_log) << 1) * u128::from(self.reciprocal)) >> 64)
            as u32
    }

    fn is_dealt(&self) -> bool {
        self.table.is_empty() && self.packed.is_none()
    }

    /// How many LPs `partition` has.
    pub(crate) fn count(&self, partition: usize) -> usize {
        if self.is_dealt() {
            let (lps, range) = (self.lps as usize, 1 << self.range_log);
            let round = range * self.partitions();
            return lps / round * range
                + (lps % round).saturating_sub(partition * range).min(range);
        }
        let last = (0..self.lps).rfind(|&lp| self.partition(lp) == partition);
        last.map_or(0, |last| self.slot(last) + 1)
    }

    /// The LPs of `partition`, by slot.
    pub(crate) fn members(&self, partition: usize) -> Vec<u32> {
        if self.is_dealt() {
            let (lps, range) = (self.lps as usize, 1 << self.range_log);
            let starts = (partition * range..lps).step_by(range * self.partitions());
            return starts.flat_map(|start| start as u32..lps.min(start + range) as u32).collect();
        }
        let may_have = |block: &usize| {
            self.packed.as_ref().is_none_or(|packed| packed.may_have(partition, *block))
        };
        let lps = self.lps as usize;
        let starts = (0..lps.div_ceil(Packed::BLOCK)).filter(may_have).map(|it| it * Packed::BLOCK);
        let ids = starts.flat_map(|start| start as u32..lps.min(start + Packed::BLOCK) as u32);
        ids.filter(|&lp| self.partition(lp) == partition).collect()
    }

    /// Each LP's partition.
    pub(crate) fn owners(&self) -> Vec<u32> {
        (0..self.lps).map(|lp| self.partition(lp) as u32).collect()
    }

    /// Each of `lps`, which share a partition, after its slot, in the order of slots.
    pub(crate) fn by_slot(&self, lps: &[u32]) -> Few<(u32, u32)> {
        let mut slots: Few<_> = lps.iter().map(|&lp| (self.slot(lp) as u32, lp)).collect();
        slots.sort_unstable();
        slots
    }
}

impl Directory for Placement {
    #[inline]
    fn lps(&self) -> u32 {
        self.lps
    }

    #[inline(always)]
    fn locate(&self, lp: u32) -> (usize, usize) {
        (self.partition(lp), self.slot(lp))
    }

    #[inline]
    fn own(&self) -> Range<usize> {
        self.own.clone()
    }

    fn own_block(&self) -> Range<u32> {
        Self::block(self.lps, self.partitions(), self.own())
    }
}

#[cfg(test)]
mod tests {
    use super::{Directory, MOST_IN_TABLE, Placement};
    use crate::model::mix;

    #[test]
    fn a_block_is_what_its_partitions_have() {
        for (lps, partitions) in (0..20).flat_map(|lps| (1..9).map(move |count| (lps, count))) {
            let placement = Placement::blocks(lps, partitions);
            for index in 0..partitions {
                let block: Vec<_> = Placement::block(lps, partitions, index..index + 1).collect();
                assert_eq!(block, placement.members(index));
            }
        }
    }

    #[test]
    fn dealing_is_exact_division() {
        for partitions in 1..=1024 {
            let placement = Placement::dealt(u32::MAX, partitions);
            for lp in (0..2100).chain(u32::MAX - 2100..u32::MAX) {
                let place = (lp as usize % partitions, lp as usize / partitions);
                assert_eq!(placement.locate(lp), place);
            }
        }
    }

    #[test]
    fn ranges_fill_the_slots_in_the_order_of_ids() {
        for (lps, partitions, range) in [(2047, 2, 1), (2048, 2, 128), (70_001, 3, 2048), (9, 4, 1)]
        {
            let placement = Placement::dealt_in_ranges(lps, partitions);
            let mut members = vec![Vec::new(); partitions];
            for lp in 0..lps {
                let owner = (lp / range) as usize % partitions;
                assert_eq!(placement.locate(lp), (owner, members[owner].len()));
                members[owner].push(lp);
            }
            for (partition, members) in members.into_iter().enumerate() {
                assert_eq!(placement.count(partition), members.len());
                assert_eq!(placement.members(partition), members);
            }
        }
    }

    #[test]
    fn scattering_spreads_any_stride() {
        let placement = Placement::scattered(400 * 64, 4);
        for stride in 1..=64 {
            let mut counts = [0; 4];
            (0..400).for_each(|nth| counts[placement.partition(nth * stride)] += 1);
            assert!(counts.iter().all(|count| (65..135).contains(count)), "{stride}: {counts:?}");
        }
    }

    #[test]
    fn slots_follow_ids_in_both_forms_of_table() {
        for lps in [MOST_IN_TABLE, MOST_IN_TABLE + 777] {
            for partitions in [1, 2, 3, 5, 64, 300] {
                // The first ids all share a partition, which fills whole blocks.
                let owner = |lp: u32| if lp < 999 { 0 } else { mix(lp.into()) as u32 % partitions };
                let owners: Vec<u32> = (0..lps).map(owner).collect();
                let placement = Placement::chosen(&owners, partitions as usize);
                let mut filled = vec![0; partitions as usize];
                for (lp, &owner) in (0..).zip(&owners) {
                    assert_eq!(placement.locate(lp), (owner as usize, filled[owner as usize]));
                    filled[owner as usize] += 1;
                }
                assert_eq!(placement.count(0), filled[0]);
                let last = partitions - 1;
                let members = Vec::from_iter((0..lps).filter(|&lp| owner(lp) == last));
                assert_eq!(placement.members(last as usize), members);
            }
        }
    }
}
