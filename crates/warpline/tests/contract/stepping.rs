use warpline::prelude::*;
use warpline::{Error, PausedRun, Sender, StopHandle};

use crate::Capture;
use crate::common::in_time;
use crate::ends::clocks;
use crate::script::Script;

pub type Diary = Script<u64, Vec<u8>, u8>;

/// Three LPs note their events, and each sends LP 0 its own id for time 5. Event 99 panics.
pub fn diary() -> Diary {
    let init = |cx: &mut Context<Diary>| {
        cx.send(0, 5, cx.id() as u8);
        Vec::new()
    };
    Script::new(3, init, |seen, &event, cx| {
        assert!(event != 99, "not that one");
        seen.push(event);
        write!(cx, "{event} ");
        if event == 1 {
            cx.send(0, 0, 7);
        }
    })
}

/// Starts a simulation on every engine, and gives `verify` the run and its standard output.
fn paused<M: Model + 'static>(
    simulation: fn() -> Simulation<'static, M>,
    verify: fn(PausedRun<'static, M>, Capture) -> Result<(), Error>,
) {
    in_time(move || {
        for engine in [Engine::Sequential, Engine::Optimistic, Engine::Shared] {
            let stdout = Capture::default();
            let simulation = simulation().with_engine(engine).with_threads(2);
            println!("{engine:?}");
            verify(simulation.with_stdout(stdout.clone()).start().unwrap(), stdout).unwrap();
        }
    });
}

#[track_caller]
fn refused<T: std::fmt::Debug>(outcome: Result<T, Error>, message: &str) {
    let error = outcome.unwrap_err();
    assert_eq!((&*error.to_string(), error.is_refusal()), (message, true));
}

#[test]
fn an_advance_runs_exactly_the_earlier_events() {
    let simulation = || Simulation::new(clocks(|_| true)).until(20);
    paused(simulation, |mut run, _| {
        assert_eq!((run.advance_to(7)?, run.advance_to(7)?), (None, None));
        let snapshot = run.snapshot()?;
        assert_eq!((snapshot.now(), snapshot.states().copied().collect()), (7, vec![6; 4]));
        assert_eq!((run.advance_to(50)?, run.now()), (Some(StopReason::Until), 20));
        assert!(run.step()?.is_none());
        let report = run.finish()?;
        assert_eq!((report.stop_reason, report.states), (StopReason::Until, vec![19; 4]));
        Ok(())
    });
}

#[test]
fn injected_events_follow_the_lps_own_and_precede_their_children() {
    let simulation = || Simulation::new(diary());
    paused(simulation, |mut run, stdout| {
        run.inject(0, 5, 40)?;
        run.advance_to(5)?;
        run.inject(0, 5, 30)?;
        let steps = std::iter::from_fn(|| run.step().unwrap());
        let steps: Vec<_> = steps.map(|step| (step.event, step.sender)).collect();
        let (lp, injected) = (Sender::Lp, Sender::Injected);
        let order =
            [(0, lp(0)), (1, lp(1)), (2, lp(2)), (40, injected), (30, injected), (7, lp(0))];
        assert_eq!((&steps[..], &*stdout.text()), (&order[..], "0 1 2 40 30 7 "));
        Ok(())
    });
}

#[test]
fn a_run_with_no_events_waits_for_more_and_keeps_its_observations() {
    let simulation = || {
        let mut model = diary();
        model.observer = Some((10, Box::new(|all| write!(all, "at {} ", all.now()))));
        Simulation::new(model)
    };
    paused(simulation, |mut run, stdout| {
        assert_eq!((run.advance_to(u64::MAX)?, run.now()), (Some(StopReason::Exhausted), 5));
        assert_eq!((run.advance_to(25)?, run.now()), (Some(StopReason::Exhausted), 25));
        run.inject(2, 30, 8)?;
        assert_eq!(run.advance_to(30)?, None);
        assert_eq!(stdout.text(), "0 1 2 7 at 10 at 20 at 30 ");
        let report = run.finish()?;
        assert_eq!((report.stop_reason, report.end_time), (StopReason::Exhausted, 30));
        Ok(())
    });
}

#[test]
fn an_event_may_be_injected_before_a_cancelled_timer() {
    let simulation = || {
        Simulation::new(Diary::new(
            2,
            |_| Vec::new(),
            |seen, &event, cx| {
                seen.push(event);
                let timer = cx.set_timer(100, 99);
                cx.cancel_timer(timer);
            },
        ))
    };
    paused(simulation, |mut run, _| {
        run.inject(1, 1, 1)?;
        assert_eq!((run.advance_to(u64::MAX)?, run.now()), (Some(StopReason::Exhausted), 1));
        run.inject(1, 2, 2)?;
        assert!(run.step()?.is_some() && run.step()?.is_none() && run.now() == 2);
        run.inject(1, 3, 3)?;
        let report = run.finish()?;
        assert_eq!((&report.states[1][..], report.end_time), (&[1, 2, 3][..], 3));
        assert_eq!(report.statistics.rollbacks, 0);
        Ok(())
    });
}

#[test]
fn bad_arguments_are_refused_and_change_nothing() {
    let simulation = || Simulation::new(diary());
    paused(simulation, |mut run, _| {
        run.advance_to(4)?;
        let event = "the injected event is for";
        refused(run.inject(3, 9, 0), &format!("{event} LP 3, but the model has 3 LPs"));
        refused(run.inject(0, 3, 0), &format!("{event} time 3, but the run is already at time 4"));
        let never = format!("time {}, but a time must be finite and not negative", u64::MAX);
        refused(run.inject(0, u64::MAX, 0), &format!("{event} {never}"));
        refused(
            run.advance_to(3),
            "the time to advance to must be at least the run's own, 4, not 3",
        );
        refused(run.save(), "saving needs a file; give one with `with_save`");
        run.step()?;
        let tie = "time 5, at which an event has already run; choose a later one";
        refused(run.inject(1, 5, 0), &format!("{event} {tie}"));
        assert_eq!(run.finish()?.states[0], [0, 1, 2, 7]);
        Ok(())
    });
    let mut run =
        Simulation::new(Script::<f64, (), ()>::new(1, |_| (), |_, _, _| ())).start().unwrap();
    for time in [f64::NAN, -1.0, f64::NEG_INFINITY] {
        assert!(run.inject(0, time, ()).is_err() && run.advance_to(time).is_err(), "{time}");
    }
    assert!(run.inject(0, f64::INFINITY, ()).is_err());
}

#[test]
fn a_fault_ends_the_run_after_the_earlier_output() {
    let simulation = || Simulation::new(diary()).with_event_text();
    paused(simulation, |mut run, stdout| {
        run.inject(1, 6, 99)?;
        let error = run.advance_to(10).unwrap_err().to_string();
        assert!(error.ends_with(")\nin the injected event `99`"), "{error}");
        assert_eq!(stdout.text(), "0 1 2 7 ");
        refused(run.snapshot(), "the run has failed, so it cannot go on");
        refused(run.finish(), "the run has failed, so it cannot go on");
        Ok(())
    });
}

#[test]
fn the_stop_handle_ends_a_loop_of_steps() {
    let stop = StopHandle::new();
    let mut run = Simulation::new(clocks(|_| true)).with_stop_handle(stop.clone()).start().unwrap();
    assert!(run.step().unwrap().is_some());
    stop.stop();
    assert!(run.step().unwrap().is_none());
    let report = run.finish().unwrap();
    assert_eq!((report.stop_reason, report.committed_events), (StopReason::Interrupted, 1));
}

#[test]
fn paused_runs_may_be_dropped_in_any_order() {
    in_time(|| {
        let owner = std::sync::Arc::new(());
        let start = || {
            let held = owner.clone();
            let model = clocks(move |_| std::sync::Arc::strong_count(&held) > 0);
            Simulation::new(model).with_threads(2).start().unwrap()
        };
        let (mut first, mut second) = (start(), start());
        first.advance_to(10).and(second.advance_to(20)).unwrap();
        drop(first);
        second.advance_to(30).unwrap();
        assert_eq!(*second.snapshot().unwrap().state(3), 29);
        drop(second);
        assert_eq!(std::sync::Arc::strong_count(&owner), 1);
    });
}
