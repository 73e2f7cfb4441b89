//! The queue against a plain binary heap.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::marker::PhantomData;

use rand::RngExt;

use super::Pending;
use crate::model::{Context, Envelope, Key, Model, Moment, NEVER, Random, Time};

thread_local!(static TIES_BROKEN: Cell<u64> = const { Cell::new(0) });

/// A priority that counts its comparisons.
#[derive(PartialEq, Eq)]
struct Counted(u8);

impl Ord for Counted {
    fn cmp(&self, other: &Self) -> Ordering {
        TIES_BROKEN.set(TIES_BROKEN.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Counted {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

struct Boxed<T>(PhantomData<T>);

impl<T: Time> Model for Boxed<T> {
    type Time = T;
    type State = ();
    type Event = Box<u8>;

    fn lps(&self) -> u32 {
        1
    }
    fn init(&self, _: &mut Context<Self>) {}
    fn handle(&self, _: &mut (), _: &Box<u8>, _: &mut Context<Self>) {}
    fn priority(event: &Box<u8>) -> impl Ord {
        Counted(**event)
    }
}

fn envelope<T: Time>(
    parent: Moment,
    time: T,
    count: u64,
    random: &mut Random,
) -> Envelope<Boxed<T>> {
    let key = Key::child(parent, time.time_key(), random.random(), count);
    Envelope { key, to: count as u32, incarnation: 0, event: Box::new(random.random_range(0..3)) }
}

/// Grows to `size` events, holds, and empties, with stragglers sent from a little while ago.
fn agrees_with_a_heap<T: Time>(delay: impl Fn(&mut Random, u64) -> T) {
    for (seed, size) in [(1, 1), (2, 7), (3, 300), (4, 20_000)] {
        let random = &mut Random::resume(0, seed);
        let (mut queue, mut heap) = (Pending::<Boxed<T>>::new(), BinaryHeap::new());
        let (mut now, mut earlier) = (Moment::START, Moment::START);
        for step in 0..120_000 {
            if heap.len() < size && step < 100_000 {
                let parent = if random.random_ratio(1, 50) { earlier } else { now };
                let time = T::from_time_key(parent.time).plus(delay(random, step));
                let sent = envelope(parent, time, step, random);
                heap.push(Reverse(sent.clone()));
                queue.push(sent);
                if random.random_ratio(4, 5) {
                    continue;
                }
            }
            if step % 30_011 == 0 {
                let mut all = Vec::new();
                queue.drain(&mut |sent| all.extend((*sent.event != 1).then_some(sent)));
                queue.append(&mut all);
                heap.retain(|sent| *sent.0.event != 1);
            }
            if step % 7_001 == 0 {
                let mut taken = Vec::new();
                queue.extract(&|lp| lp % 4 != 0, &mut |sent| taken.push(sent));
                assert_eq!(taken.len(), heap.iter().filter(|sent| sent.0.to % 4 != 0).count());
                assert!(taken.iter().all(|sent| sent.to % 4 != 0));
                queue.append(&mut taken);
            }
            if step / 10_000 % 2 == 1 && step % 7 == 0 {
                let limit = T::from_time_key(now.time).plus(delay(random, step)).time_key();
                let mut window = Vec::new();
                let has_more = queue.take_before(limit, 1 + step as usize % 600, &mut window);
                let mut window = Vec::from_iter(window.into_iter().map(|entry| entry.envelope));
                window.sort();
                for sent in window {
                    assert_eq!(heap.pop().map(|first| first.0.key), Some(sent.key), "step {step}");
                }
                let is_past = heap.peek().is_none_or(|first| first.0.key.time >= limit);
                assert!(has_more || is_past, "step {step}");
            }
            let expected = heap.pop().map(|first| first.0.key);
            assert!(expected.is_none_or(|key| queue.pop_before(key.time).is_none()));
            assert_eq!(queue.pop_before(NEVER).map(|first| first.key), expected, "step {step}");
            assert_eq!(queue.len(), heap.len());
            now = expected.map_or(now, |key| key.moment());
            earlier = if step % 500 < 2 { now } else { earlier };
        }
        assert_eq!(queue.len(), 0);
    }
}

#[test]
fn exponential_times() {
    agrees_with_a_heap(|random, _| -(1.0 - random.random::<f64>()).ln());
}

#[test]
fn equal_times() {
    agrees_with_a_heap(|_, _| 0.0);
    agrees_with_a_heap(|_, _| 1_u64);
    agrees_with_a_heap(|random, _| random.random_range(0..3_u64));
}

#[test]
fn bimodal_times() {
    agrees_with_a_heap(|random, _| {
        random.random::<f64>() * if random.random() { 1e-6 } else { 1e6 }
    });
    agrees_with_a_heap(|random, _| if random.random_ratio(1, 100) { 1_u64 << 45 } else { 3 });
}

#[test]
fn heavy_tailed_times() {
    agrees_with_a_heap(|random, _| (1.0 - random.random::<f64>()).powf(-3.0));
    agrees_with_a_heap(|random, _| 10_f64.powf(random.random_range(-320.0..300.0)));
}

#[test]
fn a_time_scale_that_keeps_changing() {
    agrees_with_a_heap(|random, step| {
        random.random::<f64>() * 1e4_f64.powi((step / 9000 % 3) as i32)
    });
}

#[test]
fn ties_cost_a_logarithm_each() {
    let events = 1 << 16;
    let random = &mut Random::resume(0, 1);
    let mut queue = Pending::<Boxed<u64>>::new();
    (0..events).for_each(|count| queue.push(envelope(Moment::START, 5, count, random)));
    for count in 0..3 * events {
        let parent = queue.pop_before(NEVER).unwrap().moment();
        queue.push(envelope(parent, 5, count, random));
    }
    let each = TIES_BROKEN.get() / (3 * events);
    assert!((1..4 * 16).contains(&each), "{each} comparisons for each event");
}

#[test]
fn buckets_may_be_narrower_than_the_step_between_two_times() {
    let random = &mut Random::resume(0, 1);
    let (mut queue, mut log) = (Pending::<Boxed<f64>>::new(), Vec::new());
    for count in 0..10_000 {
        let time = if count % 2 == 0 { 1.0_f64.next_down() } else { 1.0 };
        queue.push(envelope(Moment::START, time, count, random));
    }
    let limit = 1.0_f64.to_bits();
    (0..5000).for_each(|_| assert!(queue.pop_before(limit).is_some()));
    assert!(queue.has_bucket_before(limit));
    queue.take_bucket_before(limit, &mut log);
    assert!(log.is_empty() && !queue.has_bucket_before(limit));
}
