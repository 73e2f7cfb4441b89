//! The queue against a plain binary heap.

use std::cell::Cell;
use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::marker::PhantomData;

use rand::RngExt;

use super::Pending;
use crate::model::{Context, Envelope, Key, Model, Moment, NEVER, Random, Time};

thread_local!(static TIES_BROKEN: Cell<u64> = const { Cell::new(0) });

/// What a priority consists of: the event's byte, or nothing.
trait Rank: Ord + Send + Sync + 'static {
    fn of(event: u8) -> Self;
}

impl Rank for u8 {
    fn of(event: u8) -> Self {
        event
    }
}

impl Rank for () {
    fn of(_: u8) -> Self {}
}

/// A priority that counts its comparisons.
#[derive(PartialEq, Eq)]
struct Counted<R>(R);

impl<R: Ord> Ord for Counted<R> {
    fn cmp(&self, other: &Self) -> Ordering {
        TIES_BROKEN.set(TIES_BROKEN.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl<R: Ord> PartialOrd for Counted<R> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

struct Boxed<T, R = u8>(PhantomData<(T, R)>);

impl<T: Time, R: Rank> Model for Boxed<T, R> {
    type Time = T;
    type State = ();
    type Event = Box<u8>;

    fn lps(&self) -> u32 {
        1
    }
    fn init(&self, _: &mut Context<Self>) {}
    fn handle(&self, _: &mut (), _: &Box<u8>, _: &mut Context<Self>) {}
    fn priority(event: &Box<u8>) -> impl Ord {
        Counted(R::of(**event))
    }
}

fn envelope<T: Time, R: Rank>(
    parent: Moment,
    time: T,
    count: u64,
    random: &mut Random,
) -> Envelope<Boxed<T, R>> {
    let key = Key::child(parent, time.time_key(), random.random(), count);
    Envelope { key, to: count as u32, incarnation: 0, event: Box::new(random.random_range(0..3)) }
}

fn agrees_with_a_heap<T: Time>(delay: impl Fn(&mut Random, u64) -> T) {
    agrees_with_rank::<T, u8>(&delay);
    agrees_with_rank::<T, ()>(&delay);
}

/// Grows to `size` events, holds, and empties, with stragglers sent from a little while ago.
fn agrees_with_rank<T: Time, R: Rank>(delay: &dyn Fn(&mut Random, u64) -> T) {
    for (seed, size) in [(1, 1), (2, 7), (3, 300), (4, 20_000)] {
        let random = &mut Random::resume(0, seed);
        let (mut queue, mut heap) = (Pending::<Boxed<T, R>>::new(), BinaryHeap::new());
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
                let next = heap.peek().map_or(NEVER, |first| first.0.key.time);
                assert!(next == NEVER || !queue.is_plainly_empty_before(next + 1), "step {step}");
                assert_eq!(queue.next_time(), next, "step {step}");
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

/// A queue in which each of 1000 senders has sent eight events for each of the times 5 and 6.
fn two_steps() -> Pending<Boxed<u64, ()>> {
    let mut queue = Pending::new();
    for (time, sender) in (5..7).flat_map(|time| (0..1000).map(move |at| (time, at * 7 % 1000))) {
        let key = |count: u64| Key::child(Moment::START, time, sender, 8 * time + count);
        let sent = |count| Envelope { key: key(count), to: 0, incarnation: 0, event: Box::new(0) };
        queue.append(&mut Vec::from_iter((0..8).map(sent)));
    }
    // This lays the buckets out.
    assert!(!queue.take_before(5, 1, &mut Vec::new()));
    queue
}

#[test]
fn ties_with_no_priority_cost_about_one_comparison_each() {
    let mut queue = two_steps();
    let keys = Vec::from_iter(std::iter::from_fn(|| Some(queue.pop_before(NEVER)?.key)));
    assert!(keys.is_sorted() && keys.len() == 16_000);
    assert!((8000..32_000).contains(&TIES_BROKEN.get()), "{}", TIES_BROKEN.get());
}

#[test]
fn finding_the_next_time_sorts_a_bucket_only_if_that_is_asked_often() {
    let (mut queue, mut log) = (two_steps(), Vec::new());
    assert_eq!(queue.next_time(), 5);
    while queue.has_bucket_before(6) {
        queue.take_bucket_before(6, &mut log);
    }
    assert!(log.len() == 8000 && queue.is_plainly_empty_before(6));
    assert_eq!((queue.next_time(), queue.open_events(), TIES_BROKEN.get()), (6, 0, 0));
    (0..20).for_each(|_| assert_eq!(queue.next_time(), 6));
    assert_eq!(queue.open_events(), 8000);
}

#[test]
fn a_bucket_that_is_taken_in_small_parts_gets_sorted() {
    let random = &mut Random::resume(0, 1);
    let (mut queue, mut log) = (Pending::<Boxed<u64>>::new(), Vec::new());
    // These make the buckets far wider than the burst, which is too small to have them narrowed.
    (0..100).for_each(|at| queue.push(envelope(Moment::START, at << 30, at, random)));
    queue.take_before(1, 1, &mut log);
    (1..400).for_each(|time| queue.push(envelope(Moment::START, time, 100 + time, random)));
    for time in 1..4 {
        assert_eq!(queue.next_time(), time);
        queue.take_before(time + 1, 1, &mut log);
    }
    assert!(log.len() == 4 && queue.open_events() > 300);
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
