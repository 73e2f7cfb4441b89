//! What only the share-everything engine promises.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use warpline::prelude::*;
use warpline::{Checkpoints, Error};

use crate::common::in_time;
use crate::script::Script;

type Diaries = Script<u64, Vec<u32>, ()>;

/// Each LP has an event at every tick, and its state is dear to copy.
fn diaries(
    lps: u32,
    act: impl Fn(&mut Vec<u32>, &mut Context<Diaries>) + Send + Sync + 'static,
) -> Diaries {
    let init = |cx: &mut Context<Diaries>| {
        cx.send(cx.id(), 1, ());
        vec![0]
    };
    Script::new(lps, init, move |diary, _, cx| {
        diary[0] += 1;
        cx.send(cx.id(), 1, ());
        act(diary, cx);
    })
}

fn shared(model: Diaries) -> Simulation<'static, Diaries> {
    Simulation::new(model).with_engine(Engine::Shared).with_threads(2).with_rebalancing(false)
}

#[test]
fn safe_events_take_no_checkpoint_and_a_stop_still_undoes_them() {
    let report = in_time(|| {
        let mut model = diaries(4, |_, cx| {
            (cx.now() == 1000 && cx.id() == 1).then(|| cx.stop());
        });
        model.lookahead = 1 << 20;
        shared(model).with_checkpoints(Checkpoints::Every(NonZeroU32::MIN)).run().unwrap()
    });
    assert_eq!(report.states, [[1000], [1000], [999], [999]]);
    let counts = report.statistics;
    assert_eq!(counts.safe_events, counts.processed_events);
    assert!(counts.checkpoints < counts.processed_events / 20, "{counts:?}");
}

#[test]
fn an_lp_speculates_along_a_chain_while_an_earlier_event_runs() {
    let report = in_time(|| {
        let reached = Arc::new(AtomicU64::new(0));
        let model = diaries(2, move |_, cx| {
            if cx.id() == 1 {
                reached.fetch_max(cx.now(), SeqCst);
            } else if cx.now() == 1 {
                while reached.load(SeqCst) < 50 {
                    thread::yield_now();
                }
            }
        });
        shared(model).until(100).run().unwrap()
    });
    assert_eq!(report.states, [[99], [99]]);
}

#[test]
fn a_model_that_outgrows_the_memory_limit_is_told_so() {
    let error = in_time(|| {
        let model = diaries(2, |diary, _| diary.resize(diary.len() + (1 << 18), 1));
        shared(model).with_memory_limit(96 << 20).until(400).run().unwrap_err()
    });
    assert!(matches!(error, Error::MemoryLimit { .. }), "{error}");
}
