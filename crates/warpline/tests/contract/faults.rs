use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use warpline::prelude::*;
use warpline::{Cause, Error};

use crate::common::in_time;
use crate::ends::clocks;
use crate::on_every_engine;
use crate::script::Script;

type Misuser = Script<f64, (), ()>;

/// LP 1 does `wrong` at time 2.5, between two lines of output.
fn fails_with(wrong: fn(&mut Context<Misuser>), message: &'static str) {
    let run = move || {
        let start = |cx: &mut Context<Misuser>| cx.send(cx.id(), 2.5, ());
        let mut model = Script::new(3, start, move |_, _, cx| {
            write!(cx, "{} begins; ", cx.id());
            (cx.id() == 1).then(|| wrong(cx));
            write!(cx, "{} ends; ", cx.id());
        });
        model.lookahead = 0.5;
        Simulation::new(model)
    };
    on_every_engine(run, move |(report, stdout)| {
        let Err(Error::Fault(fault)) = report else { panic!("{report:?}") };
        let location = fault.location.clone().unwrap();
        assert_eq!((fault.lp, fault.time, &*location.file), (1, 2.5.into(), file!()));
        assert_eq!(fault.to_string(), format!("{message} ({location})"));
        assert_eq!(stdout, "0 begins; 0 ends; 1 begins; ");
    });
}

#[test]
fn misuse_is_named() {
    fails_with(
        |cx| cx.send(3, 1.0, ()),
        "LP 1 sent an event to LP 3 at time 2.5, but the model has 3 LPs (0 to 2)",
    );
    fails_with(
        |cx| cx.send(1, -1.0, ()),
        "LP 1 sent an event to LP 1 at time 2.5 with delay -1, but a delay must be finite and not negative",
    );
    fails_with(
        |cx| cx.send(0, f64::NAN, ()),
        "LP 1 sent an event to LP 0 at time 2.5 with delay NaN, but a delay must be finite and not negative",
    );
    fails_with(
        |cx| cx.send(0, f64::INFINITY, ()),
        "LP 1 sent an event to LP 0 at time 2.5 with delay inf, but a delay must be finite and not negative",
    );
    fails_with(
        |cx| cx.send(0, 0.25, ()),
        "LP 1 sent an event to LP 0 at time 2.5 with delay 0.25, below the model's lookahead of 0.5",
    );
    fails_with(
        |cx| cx.send_at(0, 2.75, ()),
        "LP 1 sent an event to LP 0 at time 2.5 for time 2.75, but its time must be finite and at least 3",
    );
    fails_with(
        |cx| _ = cx.exponential(-2.0),
        "LP 1 asked at time 2.5 for an exponential variate with mean -2, which does not exist",
    );
    fails_with(|cx| panic!("no room at {}", cx.id()), "LP 1 panicked at time 2.5: no room at 1");
}

#[test]
fn the_clock_does_not_wrap() {
    let run = || {
        Simulation::new(clocks(|cx| {
            cx.send(0, u64::MAX - 1, ());
            true
        }))
    };
    on_every_engine(run, |(report, _)| {
        assert!(report.unwrap_err().to_string().contains("overflows the clock"))
    });
}

#[test]
fn the_first_fault_in_init_wins() {
    let init = |cx: &mut Context<Misuser>| {
        write!(cx, "{}", cx.id());
        assert!(cx.id() < 3);
    };
    on_every_engine(
        move || Simulation::new(Script::new(9, init, |_, _, _| {})),
        |(report, stdout)| {
            assert!(
                matches!(report, Err(Error::Fault(fault)) if fault.lp == 3 && matches!(fault.cause, Cause::Panic { .. }))
            );
            assert_eq!(stdout, "0123");
        },
    );
}

#[test]
fn a_panic_in_the_observer_follows_the_earlier_output() {
    let run = || {
        let mut model = clocks(|cx| {
            write!(cx, "{}", cx.now());
            true
        });
        model.observer = Some((3, Box::new(|_| panic!("blind"))));
        Simulation::new(model)
    };
    on_every_engine(run, |(report, stdout)| {
        assert!(
            report.unwrap_err().to_string().starts_with("panic in the observer at time 3: blind (")
        );
        assert_eq!(stdout, "11112222");
    });
}

#[test]
fn a_panic_in_clone_leaves_no_worker_hanging() {
    struct Uncopyable;
    impl Clone for Uncopyable {
        fn clone(&self) -> Self {
            panic!("no copies")
        }
    }
    let init = |cx: &mut Context<Script<u64, Uncopyable, ()>>| {
        cx.send(0, 1, ());
        Uncopyable
    };
    let error = in_time(move || {
        Simulation::new(Script::new(3, init, |_, _, _| {})).with_threads(3).run().unwrap_err()
    });
    assert!(matches!(error, Error::Panic { message, .. } if message == "no copies"));
}

type Doomed = Script<u64, Vec<u8>, u8>;

/// Forces LP 1 to run step 3 before step 1, which LP 0 sends only once step 3
/// has begun. In that state, and never in the sequential run, it half changes its state and does
/// `wrong`. The run must show nothing of it.
pub fn leaves_no_trace(wrong: impl Fn(&mut Context<Doomed>) + Clone + Send + Sync + 'static) {
    leaves_no_trace_on(Engine::Optimistic, wrong.clone());
    leaves_no_trace_on(Engine::Shared, wrong);
}

fn leaves_no_trace_on(
    engine: Engine,
    wrong: impl Fn(&mut Context<Doomed>) + Send + Sync + 'static,
) {
    let began = Arc::new(AtomicBool::new(false));
    let init = |cx: &mut Context<Doomed>| {
        cx.send(cx.id(), 1, cx.id() as u8 * 2);
        Vec::new()
    };
    // All events are at one time, so that no window holds LP 1 back. Depth orders them.
    let model = Script::new(2, init, move |seen, &step, cx| {
        seen.push(step);
        match step {
            0 => {
                while !began.load(SeqCst) {
                    thread::yield_now();
                }
                cx.send(1, 0, 1);
            }
            2 => cx.send(1, 0, 3),
            3 if !seen.contains(&1) => {
                write!(cx, "doomed");
                cx.send(0, 5, 9);
                began.store(true, SeqCst);
                wrong(cx);
            }
            _ => write!(cx, "{step}"),
        }
    });
    let (report, stdout) = in_time(move || {
        let mut stdout = Vec::new();
        (
            Simulation::new(model)
                .with_engine(engine)
                .with_threads(2)
                .with_stdout(&mut stdout)
                .run()
                .unwrap(),
            stdout,
        )
    });
    assert_eq!((report.stop_reason, stdout), (StopReason::Exhausted, b"13".to_vec()));
    assert_eq!(report.states, [vec![0], vec![2, 1, 3]]);
    assert!(report.statistics.rolled_back_events > 0);
}

#[test]
fn an_undone_panic_misuse_or_stop_leaves_no_trace() {
    leaves_no_trace(|_| panic!("only on speculation"));
    leaves_no_trace(|cx| cx.send(77, 1, 0));
    leaves_no_trace(|cx| cx.stop());
}

#[test]
fn a_speculative_endless_loop_is_stopped_at_any_call() {
    leaves_no_trace(|cx| while cx.now() > 0 {});
    leaves_no_trace(|cx| while cx.uniform() < 2.0 {});
    leaves_no_trace(|_| {
        loop {
            warpline::println!("again");
        }
    });
}

#[test]
fn a_slow_event_is_allowed_to_finish() {
    let run = || {
        let mut model = clocks(|cx| {
            (cx.id() == 1).then(|| thread::sleep(Duration::from_millis(70)));
            cx.now() < 3
        });
        model.lookahead = 1;
        Simulation::new(model)
    };
    on_every_engine(run, |(report, _)| assert_eq!(report.unwrap().states, [3; 4]));
    let conservative =
        in_time(move || run().with_engine(Engine::Conservative).with_threads(2).run());
    assert_eq!(conservative.unwrap().states, [3; 4]);
}
