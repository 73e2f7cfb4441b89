//! Where blocks end up.

use std::alloc::Layout;

use super::super::class::{CLASSES, Class, LARGEST_BYTES};
use super::super::segment::{SEGMENT_BYTES, unit_of};
use super::{AllocatorConfig, Block, ThreadCacheGuard, config, options};
use crate::access::Access;
use crate::{intensive, mild};

#[test]
fn each_size_gets_the_smallest_class_and_each_offset_its_block() {
    let class = |size| Class::of(Layout::from_size_align(size, 1).unwrap());
    let mut smallest = 1;
    for expected in (0..CLASSES as u8).map(Class) {
        let layout = expected.span_layout();
        assert_eq!([smallest, layout.bytes].map(class), [Some(expected); 2]);
        let index = |block| (block * layout.bytes as u64 * layout.reciprocal) >> 32;
        assert!((0..layout.blocks.into()).all(|block| index(block) == block));
        smallest = layout.bytes + 1;
    }
    assert_eq!((smallest - 1, class(smallest)), (LARGEST_BYTES, None));
}

#[test]
fn the_context_picks_the_side_and_a_block_keeps_it() {
    let side = |block: &Block| block.owner().map(|owner| owner.access);
    let _thread_cache = ThreadCacheGuard::enter(config("cache-aware", 110));
    let (hot, (mut cold, inner)) =
        (Block::new(64), mild(|| (Block::new(64), intensive(|| Block::new(64)))));
    assert!(cold.resize(50_000));
    let expected = [Access::Intensive, Access::Mild, Access::Intensive];
    assert_eq!([&hot, &cold, &inner].map(side), expected.map(Some));
    assert_ne!(hot.address / SEGMENT_BYTES, cold.address / SEGMENT_BYTES);

    let _mixed = ThreadCacheGuard::enter(config("cache-aware,no-separation", 110));
    assert_eq!(side(&mild(|| Block::new(64))), Some(Access::Intensive));
    let _system = ThreadCacheGuard::enter(config("system", 110));
    assert_eq!(side(&Block::new(64)), None);
}

#[test]
fn a_split_keeps_each_side_to_its_own_addresses() {
    let config = config("cache-aware,split=25", 111);
    let (_thread_cache, mild_units) =
        (ThreadCacheGuard::enter(config), config.unwrap().mild_units.unwrap());
    assert!((16..=32).contains(&mild_units.count_ones()));
    let blocks = || (0..1500).map(|_| Block::new(4096)).collect::<Vec<_>>();
    let is_mild = |block: &Block| mild_units >> unit_of(block.address) & 1 == 1;
    assert!(mild(blocks).iter().all(is_mild) && !blocks().iter().any(is_mild));
}

#[test]
fn workers_start_at_different_offsets() {
    let first_unit = |policy: &str, worker, heap| {
        let config = AllocatorConfig::new(options(policy), 2, 2, None).unwrap();
        let mut config = config.for_worker(worker);
        config.heap = heap;
        let _thread_cache = ThreadCacheGuard::enter(Some(config));
        unit_of(Block::new(64).address)
    };
    assert_eq!(first_unit("cache-aware", 0, 112), 0);
    assert_ne!(first_unit("cache-aware", 1, 113), 0);
    assert_eq!(first_unit("cache-aware,no-offset", 1, 114), 0);
}
