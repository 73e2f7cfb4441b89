use warpline::prelude::*;
use warpline::{Error, StopHandle};

use crate::common::in_time;
use crate::script::Script;
use crate::{Capture, Run, on_every_engine};

type Clocks = Script<u64, u64, ()>;

/// Four LPs count the ticks 1, 2, 3 and so on, in the order of their ids, while `goes_on`.
pub fn clocks(goes_on: impl Fn(&mut Context<Clocks>) -> bool + Send + Sync + 'static) -> Clocks {
    Script::new(
        4,
        |cx| {
            cx.send(cx.id(), 1, ());
            0
        },
        move |ticks, _, cx| {
            *ticks += 1;
            goes_on(cx).then(|| cx.send(cx.id(), 1, ()));
        },
    )
}

fn ends(
    simulation: fn() -> Simulation<'static, Clocks>,
    reason: StopReason,
    time: u64,
    ticks: [u64; 4],
) {
    on_every_engine(simulation, move |(report, _)| {
        let report = report.unwrap();
        assert_eq!(
            (report.stop_reason, report.end_time, &*report.states),
            (reason, time, &ticks[..])
        );
        assert_eq!(report.committed_events, ticks.iter().sum::<u64>());
    });
}

#[test]
fn until_leaves_out_its_own_time() {
    ends(|| Simulation::new(clocks(|_| true)).until(100), StopReason::Until, 100, [99; 4]);
    ends(|| Simulation::new(clocks(|_| true)).until(0), StopReason::Until, 0, [0; 4]);
}

#[test]
fn a_run_ends_when_no_event_is_left() {
    let run = || Simulation::new(clocks(|cx| cx.now() < 10 + u64::from(cx.id()))).until(14);
    ends(run, StopReason::Exhausted, 13, [10, 11, 12, 13]);
}

#[test]
fn a_run_ends_at_the_event_that_stops_it() {
    let run = || {
        Simulation::new(clocks(|cx| {
            (cx.now() >= 50 && cx.id() >= 1).then(|| cx.stop());
            true
        }))
    };
    ends(run, StopReason::Stopped, 50, [50, 50, 49, 49]);
}

#[test]
fn a_run_ends_when_the_last_lp_is_done() {
    let run = || {
        // LP 3 counts double, so it is done early, and says so only once.
        let init = |cx: &mut Context<Clocks>| {
            cx.send(cx.id(), 1, ());
            0
        };
        let mut model = Script::new(4, init, |ticks, _, cx| {
            *ticks += if cx.id() == 3 { 2 } else { 1 };
            cx.send(cx.id(), 1, ());
        });
        model.is_done = |&ticks| ticks == 30;
        Simulation::new(model)
    };
    on_every_engine(run, |(report, _)| {
        let report = report.unwrap();
        assert_eq!((report.stop_reason, report.end_time), (StopReason::AllDone, 30));
        assert_eq!(report.states, [30, 30, 30, 58]);
    });
}

#[test]
fn init_may_end_a_run_and_a_model_may_be_empty() {
    let done = || {
        let mut model = clocks(|_| true);
        model.is_done = |_| true;
        Simulation::new(model)
    };
    ends(done, StopReason::AllDone, 0, [0; 4]);
    let stopped = || {
        let init = |cx: &mut Context<Clocks>| {
            cx.send(0, 0, ());
            (cx.id() == 2).then(|| cx.stop());
            0
        };
        Simulation::new(Script::new(4, init, |ticks, _, _| *ticks += 1))
    };
    ends(stopped, StopReason::Stopped, 0, [0; 4]);
    for lps in [0, 1, 9] {
        on_every_engine(
            move || Simulation::new(Clocks::new(lps, |_| 5, |_, _, _| {})),
            move |(report, _)| {
                let report = report.unwrap();
                assert_eq!(
                    (report.stop_reason, report.states),
                    (StopReason::Exhausted, vec![5; lps as usize])
                );
            },
        );
    }
}

#[test]
fn the_observer_sees_all_earlier_events_and_no_other() {
    let run = || {
        let mut model = clocks(|cx| {
            (cx.id() == 0 && cx.now() % 10 == 0).then(|| write!(cx, "tick {}; ", cx.now()));
            true
        });
        let observe = |snapshot: &mut Snapshot<Clocks>| {
            write!(snapshot, "{} at {}; ", snapshot.states().sum::<u64>(), snapshot.now());
        };
        model.observer = Some((10, Box::new(observe)));
        Simulation::new(model).until(30)
    };
    on_every_engine(run, |(_, stdout)| {
        assert_eq!(stdout, "36 at 10; tick 10; 76 at 20; tick 20; 116 at 30; ")
    });
}

#[test]
fn a_stop_handle_ends_a_run_at_a_committed_point() {
    let run = || {
        let handle = StopHandle::new();
        let stopper = handle.clone();
        let mut model = clocks(move |cx| {
            writeln!(cx, "{} {}", cx.now(), cx.id());
            (cx.now() == 9000).then(|| stopper.stop());
            true
        });
        model.lookahead = 700;
        Simulation::new(model).with_stop_handle(handle)
    };
    let verify = |(report, stdout): Run<Clocks>| {
        let report = report.unwrap();
        let events = report.committed_events;
        assert_eq!(report.stop_reason, StopReason::Interrupted);
        assert_eq!(report.states, [0, 1, 2, 3].map(|lp| (events + 3 - lp) / 4));
        let lines = (0..events).map(|event| format!("{} {}", event / 4 + 1, event % 4));
        assert!(events > 0 && stdout.lines().eq(lines));
    };
    on_every_engine(run, verify);
    in_time(move || {
        let stdout = Capture::default();
        let report = run()
            .with_engine(Engine::Conservative)
            .with_threads(3)
            .with_stdout(stdout.clone())
            .run();
        verify((report, stdout.text()));
    });
}

#[test]
fn senseless_settings_are_named() {
    let idle = || Script::<f64, (), ()>::new(2, |_| (), |_, _, _| {});
    let refusal = |simulation: Simulation<_>| match simulation.run() {
        Err(error @ Error::InvalidSetting { .. }) => error.to_string(),
        other => panic!("{other:?}"),
    };
    assert_eq!(
        refusal(Simulation::new(idle()).until(f64::NAN)),
        "until must be 0 or more, not NaN"
    );
    assert_eq!(refusal(Simulation::new(idle()).until(-1.0)), "until must be 0 or more, not -1");
    assert!(
        refusal(Simulation::new(idle()).with_threads(0)).contains("threads must be at least 1")
    );
    let mut model = idle();
    model.lookahead = -1.0;
    assert!(refusal(Simulation::new(model)).contains("lookahead"));
    let mut model = idle();
    model.observer = Some((0.0, Box::new(|_| {})));
    assert!(refusal(Simulation::new(model)).contains("observation interval"));
}

#[test]
fn a_token_that_changes_thread_at_every_hop_still_meets_the_end() {
    let run = || {
        let init = |cx: &mut Context<Clocks>| {
            (cx.id() == 0).then(|| cx.send(0, 1, ()));
            0
        };
        let mut model = Script::new(2, init, |hops, _, cx| {
            *hops += 1;
            cx.send(1 - cx.id(), 1, ());
        });
        model.is_done = |&hops| hops == 50;
        Simulation::new(model)
    };
    on_every_engine(run, |(report, _)| assert_eq!(report.unwrap().states, [50, 50]));
}
