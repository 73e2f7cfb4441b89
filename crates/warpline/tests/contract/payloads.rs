//! What events own is freed exactly once, and mostly by the thread that allocated it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::{self, ThreadId};

use warpline::prelude::*;

use crate::common::in_time;
use crate::script::Script;

static MADE: AtomicU64 = AtomicU64::new(0);
/// On another thread than that of its making, and on that one.
static DROPPED: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

struct Parcel(Box<ThreadId>);

impl Parcel {
    fn new() -> Self {
        MADE.fetch_add(1, Ordering::Relaxed);
        Self(Box::new(thread::current().id()))
    }
}

impl Clone for Parcel {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Drop for Parcel {
    fn drop(&mut self) {
        DROPPED[usize::from(*self.0 == thread::current().id())].fetch_add(1, Ordering::Relaxed);
    }
}

/// The engine keeps about 32 MiB of committed events for each thread at most, which is 64,000 of these.
#[test]
fn committed_events_are_freed_though_states_are_dear_to_copy() {
    type Event = (Arc<()>, [u64; 64]);
    in_time(|| {
        let (shared, most) = (Arc::new(()), Arc::new(AtomicU64::new(0)));
        let (seen, weak) = (most.clone(), Arc::downgrade(&shared));
        let pass = move |cx: &mut Context<Script<u64, Vec<u8>, Event>>| {
            seen.fetch_max(weak.strong_count() as u64, Ordering::Relaxed);
            cx.send(cx.id(), 1, (weak.upgrade().expect("the test has a share"), [0; 64]));
        };
        let start = pass.clone();
        let model = Script::new(
            64,
            move |cx| {
                start(cx);
                vec![1; 128 << 10]
            },
            move |_, _, cx| pass(cx),
        );
        let report =
            Simulation::new(model).until(6000).with_threads(2).with_rebalancing(false).run();
        assert!(report.unwrap().committed_events > 380_000);
        let most = most.load(Ordering::Relaxed);
        assert!(most < 190_000, "{most} events were alive at once");
    });
}

#[test]
fn events_are_dropped_once_while_lps_move() {
    in_time(|| {
        let shared = Arc::new(());
        let weak = Arc::downgrade(&shared);
        let pass = move |cx: &mut Context<Script<u64, (), Arc<()>>>| {
            let (to, delay) = (cx.random_lp(), cx.random_range(1..20));
            cx.send(to, delay, weak.upgrade().expect("no share was dropped twice"))
        };
        let (mut migrations, mut undone) = (0, 0);
        for seed in 0..8 {
            let (start, pass) = (pass.clone(), pass.clone());
            let model = Script::new(64, start, move |(), _, cx| pass(cx));
            let report = Simulation::new(model).until(2000).with_threads(3).with_stress(seed).run();
            let statistics = report.unwrap().statistics;
            migrations += statistics.migrations;
            undone += statistics.rolled_back_events;
            assert_eq!(Arc::strong_count(&shared), 1, "seed {seed}");
        }
        assert!(migrations > 0 && undone > 0, "{migrations} and {undone}");
    });
}

#[test]
fn mailed_events_go_back_to_be_dropped() {
    in_time(|| {
        // Each event goes to the next LP, which is on the other thread.
        let pass = |cx: &mut Context<Script<u64, (), Parcel>>| {
            cx.send((cx.id() + 1) % 512, 1, Parcel::new())
        };
        let model = Script::new(512, pass, move |(), _, cx| pass(cx));
        let report =
            Simulation::new(model).until(400).with_threads(2).with_rebalancing(false).run();
        assert!(report.unwrap().statistics.mailed_events > 200_000);
        let [elsewhere, by_maker] = DROPPED.each_ref().map(|count| count.load(Ordering::Relaxed));
        assert_eq!(elsewhere + by_maker, MADE.load(Ordering::Relaxed));
        // Only there does the engine find out which events own memory.
        assert!(
            by_maker > 4 * elsewhere || !cfg!(target_arch = "x86_64"),
            "{by_maker} and {elsewhere}"
        );
    });
}
