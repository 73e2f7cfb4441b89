use std::collections::BTreeMap;
use std::sync::Arc;

use warpline::Timer;
use warpline::prelude::*;

use crate::on_every_engine;
use crate::script::Script;

#[derive(Clone, Debug, Default, PartialEq)]
struct Notes {
    /// By name. A timer that is only a send has none.
    timers: BTreeMap<u64, Option<Timer>>,
    seen: Vec<(u64, u64)>,
}

/// An event is a name. Its `Arc` can count the copies that exist.
type Alarms = Script<u64, Notes, Arc<u64>>;

fn set(notes: &mut Notes, name: u64, delay: u64, cx: &mut Context<Alarms>) {
    notes.timers.insert(name, Some(cx.set_timer(delay, name.into())));
}

/// Timers 1 to 4 are due at 10 times their name, and timer 5 at 1000. Event 2 cancels all, twice.
fn five_timers() -> Alarms {
    let init = |cx: &mut Context<Alarms>| {
        let mut notes = Notes::default();
        for (name, delay) in [(5, 1000), (1, 10), (2, 20), (3, 30), (4, 40)] {
            set(&mut notes, name, delay, cx);
        }
        notes
    };
    Script::new(3, init, |notes, name, cx| {
        notes.seen.push((cx.now(), **name));
        for timer in [1, 2, 3, 5, 3, 5].into_iter().filter(|_| **name == 2) {
            let was_pending = cx.cancel_timer(notes.timers[&timer].unwrap());
            notes.seen.push((timer, was_pending.into()));
        }
    })
}

#[test]
fn a_cancelled_timer_leaves_no_trace() {
    let run = || {
        let mut model = five_timers();
        model.observer = Some((15, Box::new(|snapshot| write!(snapshot, "{} ", snapshot.now()))));
        Simulation::new(model).until(500).with_digest(true)
    };
    // The same sends, with those that are cancelled put beyond the end.
    let init = |cx: &mut Context<Alarms>| {
        [999, 10, 20, 999, 40].into_iter().for_each(|delay| cx.send(cx.id(), delay, 0.into()));
        Notes::default()
    };
    let sends = Simulation::new(Script::new(3, init, |_, _, _| {})).until(500).with_digest(true);
    let digest = sends.with_engine(Engine::Sequential).run().unwrap().digest;
    on_every_engine(run, move |(report, observed)| {
        let report = report.unwrap();
        let answers = [(1, 0), (2, 0), (3, 1), (5, 1), (3, 0), (5, 0)];
        assert_eq!(report.states[2].seen, [&[(10, 1), (20, 2)], &answers[..], &[(40, 4)]].concat());
        assert_eq!(
            (report.stop_reason, report.end_time, report.committed_events, report.digest),
            (StopReason::Exhausted, 40, 9, digest)
        );
        assert_eq!(observed, "15 30 ");
    });
}

#[test]
fn a_timer_beyond_the_end_is_an_event_that_is_left() {
    on_every_engine(
        || Simulation::new(five_timers()).until(35),
        |(report, _)| assert_eq!(report.unwrap().stop_reason, StopReason::Until),
    );
}

#[test]
fn another_lps_timer_and_an_endless_delay_are_named() {
    let fails = |wrong: fn(&mut Context<Alarms>), message: &'static str| {
        let init = |cx: &mut Context<Alarms>| {
            let mut notes = Notes::default();
            set(&mut notes, 1, 7, cx);
            notes
        };
        on_every_engine(
            move || Simulation::new(Script::new(2, init, move |_, _, cx| wrong(cx))),
            move |(report, _)| {
                let error = report.unwrap_err().to_string();
                assert!(error.starts_with(message) && error.contains(file!()), "{error}");
            },
        );
    };
    let steal = |cx: &mut Context<Alarms>| {
        let theirs = cx.peek(1, |notes| notes.timers[&1].unwrap());
        cx.cancel_timer(theirs);
    };
    fails(steal, "LP 0 cancelled a timer of LP 1 at time 7");
    fails(|cx| _ = cx.set_timer(u64::MAX, 0.into()), "LP 0 sent an event to LP 0 at time 7 with");
}

/// Each tick sets and cancels timers at random. Without `has_timers` it sends, and ignores dead events.
fn random_timers(has_timers: bool, most_delay: u64) -> Simulation<'static, Alarms> {
    let init = |cx: &mut Context<Alarms>| {
        cx.send(cx.id(), 0, 0.into());
        Notes::default()
    };
    Simulation::new(Script::new(2, init, move |notes, name, cx| {
        if **name > 0 {
            let is_live = notes.timers.remove(name).is_some();
            assert!(is_live || !has_timers);
            return notes.seen.extend(is_live.then_some((cx.now(), **name)));
        }
        for number in 1..cx.random_range(1..6) {
            let (name, delay) = (8 * cx.now() + number, cx.random_range(0..most_delay));
            if has_timers {
                set(notes, name, delay, cx);
            } else {
                cx.send(cx.id(), delay, name.into());
                notes.timers.insert(name, None);
            }
        }
        let from = cx.random_range(0..=8 * cx.now());
        if let Some((&name, &timer)) = notes.timers.range(from..).next() {
            assert!(timer.is_none_or(|timer| cx.cancel_timer(timer)));
            notes.timers.remove(&name);
        }
        (cx.now() < 400).then(|| cx.send(cx.id(), 1, 0.into()));
    }))
}

#[test]
fn timers_fire_as_the_live_ones_of_the_same_sends_do() {
    for most_delay in [3, 30, 600] {
        let expected = random_timers(false, most_delay).with_threads(1).run().unwrap().states;
        assert!(expected[0].seen.len() > 300);
        on_every_engine(
            move || random_timers(true, most_delay),
            move |(report, _)| assert_eq!(report.unwrap().states, expected),
        );
    }
}

#[test]
fn memory_follows_the_live_timers_wherever_the_deadline_moves() {
    const TICKS: u64 = 20_000;
    let delays: [fn(u64) -> u64; 3] = [|_| TICKS, |now| 2 * TICKS - now, |now| 4 * TICKS - 2 * now];
    for delay in delays {
        let init = |cx: &mut Context<Alarms>| {
            cx.send(0, 1, 0.into());
            Notes { seen: vec![(0, 0)], ..Notes::default() }
        };
        let time_out = Arc::new(1);
        let model = Script::new(1, init, move |notes, name, cx| {
            if **name == 0 && cx.now() < TICKS {
                cx.send(0, 1, 0.into());
                let timer = cx.set_timer(delay(cx.now()), time_out.clone());
                notes.timers.insert(1, Some(timer)).flatten().map(|old| cx.cancel_timer(old));
            }
            let (fired, most_copies) = notes.seen[0];
            notes.seen[0] = (fired + **name, most_copies.max(Arc::strong_count(&time_out) as u64));
        });
        let report = Simulation::new(model).with_engine(Engine::Sequential).run().unwrap();
        let (fired, most_copies) = report.states[0].seen[0];
        assert!(fired == 1 && most_copies < 32, "{fired} fired, with {most_copies} copies");
    }
}
