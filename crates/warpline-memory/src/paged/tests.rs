//! The container against a `Vec`, and what its clones cost.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Deferred, Paged};

/// Three fill a page, so that a few hundred make a tall tree.
#[derive(Clone, Debug, PartialEq)]
#[repr(align(1024))]
struct Wide(usize);

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_version_behaves_as_its_own_vec(
        len in prop::sample::select(vec![0_usize, 1, 3, 47, 48, 49, 760]),
        steps in prop::collection::vec((0..6, 0..1000_usize, 0..60_usize), 0..60),
    ) {
        let (mut paged, mut plain) = (Paged::filled(len, Wide(0)), vec![Wide(0); len]);
        let mut versions = vec![(Paged::new(), Vec::new())];
        for (kind, place, count) in steps {
            let start = place % (plain.len() + 1);
            let range = start..plain.len().min(start + count);
            match kind {
                0 => versions.push((paged.clone(), plain.clone())),
                1 => (paged, plain) = versions[place % versions.len()].clone(),
                2 => (place..place + count).for_each(|value| {
                    paged.push(Wide(value));
                    plain.push(Wide(value));
                }),
                3 => (0..count).for_each(|_| assert_eq!(paged.pop(), plain.pop())),
                4 => [paged.get_mut(start), plain.get_mut(start)].into_iter().flatten().for_each(|item| item.0 += 1),
                _ => {
                    let change = |items: &mut [Wide]| items.iter_mut().for_each(|item| item.0 ^= place);
                    paged.update(range.clone(), change);
                    change(&mut plain[range.clone()]);
                    assert!(paged.slices(range.clone()).flatten().eq(&plain[range]));
                }
            }
            assert_eq!((paged.len(), paged.get(start)), (plain.len(), plain.get(start)));
        }
        for (old_paged, old_plain) in versions {
            assert_eq!(format!("{old_paged:?}"), format!("{old_plain:?}"));
            assert_eq!(old_paged == paged, old_plain == plain);
            assert_eq!(old_paged, old_plain.into_iter().collect());
        }
    }
}

#[test]
fn a_checkpoint_copies_only_the_pages_that_change() {
    thread_local!(static COPIES: Cell<usize> = const { Cell::new(0) });
    struct Counted(u64);
    impl Clone for Counted {
        fn clone(&self) -> Self {
            COPIES.set(COPIES.get() + 1);
            Self(self.0)
        }
    }
    let mut state: Paged<Counted> = (0..200_000).map(Counted).collect();
    COPIES.set(0);
    let checkpoint = state.clone();
    [5, 6, 150_000].into_iter().for_each(|index| state[index].0 = 0);
    state.clone_from(&checkpoint);
    assert_eq!((COPIES.get(), state[150_000].0), (2 * Paged::<Counted>::PAGE_ITEMS, 150_000));
}

#[test]
fn a_clone_forecasts_what_it_holds_and_what_fewer_clones_would_save() {
    let forecast = |stride: usize| {
        let mut state = Paged::filled(8 << 20, 0_u8);
        let mut checkpoints = Vec::new();
        for event in 0..5 {
            state.update(event * stride..event * stride + 40_000, |page| page.fill(1));
            checkpoints.push(Deferred::by(|| state.clone()));
        }
        checkpoints[4].1.unwrap()
    };
    let (same_pages, fresh_pages) = (forecast(0), forecast(1 << 20));
    for Deferred { held_bytes, .. } in [same_pages, fresh_pages] {
        assert!((40_000..50_000).contains(&held_bytes), "{held_bytes}");
    }
    assert_eq!(same_pages.avoidable_bytes, same_pages.held_bytes);
    assert!(fresh_pages.avoidable_bytes < 1000);
    assert_eq!(Deferred::by(|| vec![1].clone()).1, None);
}

#[test]
#[should_panic(expected = "the index 3 is out of bounds for 3 items")]
fn the_rest_of_the_last_page_is_out_of_bounds() {
    Paged::filled(3, ())[3]
}
