//! Safe windows that keep no log still end exactly, by going back to a backup.

use std::thread::sleep;
use std::time::Duration;

use warpline::StopHandle;
use warpline::prelude::*;

use crate::Capture;
use crate::common::in_time;
use crate::ends::clocks;
use crate::script::Script;

const LPS: u32 = 16;
const WINDOW: u64 = 10;
/// This is within a window.
const END: u64 = 1505;

/// The ticks so far. It is dear to copy, so a backup is kept for several phases.
#[derive(Debug, PartialEq)]
struct Ticks(u64);

impl Clone for Ticks {
    fn clone(&self) -> Self {
        sleep(Duration::from_micros(100));
        Self(self.0)
    }
}

type Ring = Script<u64, Ticks, ()>;

/// Each LP gets an event at every time, and writes a line. LP 5 does the `rare` thing at [`END`].
fn ring(rare: fn(&mut Context<Ring>)) -> Ring {
    let init = |cx: &mut Context<Ring>| {
        (1..=WINDOW).for_each(|time| cx.send(cx.id(), time, ()));
        Ticks(0)
    };
    let mut model = Script::new(LPS, init, move |ticks, _, cx| {
        ticks.0 += 1;
        let draw = cx.random_range(0..1000);
        writeln!(cx, "{} {} {} {draw}", cx.now(), cx.id(), ticks.0);
        if cx.id() == 0 && cx.now() % 20 == 0 {
            sleep(Duration::from_millis(1));
        } else if (cx.id(), cx.now()) == (5, END) {
            rare(cx);
        }
        cx.send((cx.id() + 1) % LPS, WINDOW, ());
    });
    model.lookahead = WINDOW;
    model
}

/// Holds runs on `engine` to the sequential one, and returns their restarts.
fn restarts(engine: Engine, model: fn() -> Ring) -> u64 {
    let run = move |engine, threads| {
        let stdout = Capture::default();
        let simulation = Simulation::new(model()).until(END + 50).with_stdout(stdout.clone());
        let report =
            simulation.with_engine(engine).with_threads(threads).with_rebalancing(false).run();
        let restarts = report.as_ref().map_or(0, |report| report.statistics.restarts);
        let end = report.map(|it| (it.stop_reason, it.end_time, it.committed_events, it.states));
        (end.map_err(|error| error.to_string()), stdout.text(), restarts)
    };
    in_time(move || {
        let (expected_end, expected_text, _) = run(Engine::Sequential, 1);
        let restarts = [1, 2, 3].map(|threads| {
            let (end, text, restarts) = run(engine, threads);
            assert_eq!(end, expected_end, "{threads} threads");
            assert!(text == expected_text, "the output differs on {threads} threads");
            restarts
        });
        restarts.iter().sum()
    })
}

/// Whether some run restarts. The engine goes by measured times, so any one run may happen to have a log at [`END`].
fn ever_restarts(engine: Engine, model: fn() -> Ring) -> bool {
    (0..20).any(|_| restarts(engine, model) > 0)
}

#[test]
fn a_late_stop_is_exact() {
    assert!(ever_restarts(Engine::Conservative, || ring(|cx| cx.stop())));
}

#[test]
fn a_late_fault_is_exact() {
    restarts(Engine::Conservative, || ring(|cx| cx.send(LPS, WINDOW, ())));
}

#[test]
fn the_last_lp_to_be_done_ends_the_run_exactly() {
    let model = || {
        let mut model = ring(|_| {});
        model.is_done = |ticks| ticks.0 >= END;
        model
    };
    assert!(ever_restarts(Engine::Conservative, model));
}

#[test]
fn a_late_first_visit_sees_its_own_time() {
    let model = || {
        ring(|cx| {
            let ticks = [4, 6, 12].map(|lp| cx.peek(lp, |ticks| ticks.0));
            writeln!(cx, "{ticks:?}");
        })
    };
    assert!(ever_restarts(Engine::Optimistic, model));
}

#[test]
fn an_interrupted_run_replays_its_slow_events() {
    let run = |seed| {
        let handle = StopHandle::new();
        let stopper = handle.clone();
        // Once the run is stopped, the watchdog abandons an event that takes this long.
        let mut model = clocks(move |cx| {
            if cx.id() == 1 {
                (cx.now() == 5).then(|| stopper.stop());
                sleep(Duration::from_millis(45));
            }
            true
        });
        model.lookahead = 1;
        let simulation = Simulation::new(model).with_stop_handle(handle).with_stress(seed);
        let simulation = simulation.with_engine(Engine::Conservative).with_rebalancing(false);
        simulation.with_threads(2).run().unwrap()
    };
    let reports = in_time(move || [0, 1, 2, 3, 4].map(run));
    for report in &reports {
        assert_eq!(report.stop_reason, StopReason::Interrupted);
        assert_eq!(report.states, [0, 1, 2, 3].map(|lp| (report.committed_events + 3 - lp) / 4));
    }
    assert!(reports.iter().any(|report| report.statistics.restarts > 0));
}
