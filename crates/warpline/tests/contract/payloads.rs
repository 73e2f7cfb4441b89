//! What events own is freed exactly once, and mostly by the thread that allocated it.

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
