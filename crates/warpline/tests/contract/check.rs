use std::cell::Cell;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use warpline::Error;
use warpline::collections::IndexMap;
use warpline::prelude::*;

use crate::script::Script;

/// One type for all cases, since each type of model compiles the engines anew.
#[derive(Clone, Debug, Default)]
struct State {
    number: u64,
    cell: Cell<u64>,
    stamp: Option<Instant>,
    shared: Arc<Mutex<u64>>,
    hashed: HashMap<u64, u64>,
    indexed: IndexMap<u64, u64>,
}

type Suspect = Script<u64, State, &'static str>;

fn sound() -> State {
    State { hashed: squares(), indexed: squares(), ..State::default() }
}

/// Checks a model whose LP 2 does `act` from time 5 on.
fn check(state: fn() -> State, act: fn(&mut State, &mut Context<Suspect>)) -> Result<u64, String> {
    run(model(state, act), 10)
}

fn model(state: fn() -> State, act: fn(&mut State, &mut Context<Suspect>)) -> Suspect {
    let init = move |cx: &mut Context<Suspect>| {
        cx.send(cx.id(), 1, "tick");
        state()
    };
    Script::new(4, init, move |state, _, cx| {
        (cx.id() == 2 && cx.now() >= 5).then(|| act(state, cx));
        cx.send(cx.id(), 1, "tick");
    })
}

fn run(model: Suspect, until: u64) -> Result<u64, String> {
    match Simulation::new(model).until(until).with_check(true).with_stdout(std::io::sink()).run() {
        Ok(report) => Ok(report.committed_events),
        Err(error @ Error::Nondeterministic { .. }) => Err(error.to_string()),
        Err(error) => panic!("{error}"),
    }
}

fn assert_caught(result: Result<u64, String>, how: &str) {
    let message = result.unwrap_err();
    assert!(["LP 2 at time 5", "tick", how].iter().all(|part| message.contains(part)), "{message}");
}

fn squares<M: FromIterator<(u64, u64)>>() -> M {
    (0..64).map(|n| (n, n * n)).collect()
}

#[test]
fn a_global_is_caught_in_states_sends_output_and_visits() {
    static GLOBAL: AtomicU64 = AtomicU64::new(0);
    fn next() -> u64 {
        GLOBAL.fetch_add(1, SeqCst)
    }
    assert_caught(check(sound, |state, _| state.number = next()), "different states");
    assert_caught(check(sound, |_, cx| cx.send(0, next(), "")), "different events");
    assert_caught(check(sound, |_, cx| write!(cx, "{}", next())), "different output");
    assert_caught(
        check(sound, |_, cx| cx.visit(0, |other| other.number = next())),
        "different states",
    );
}

#[test]
fn the_wall_clock_is_caught() {
    assert_caught(check(sound, |state, _| state.stamp = Some(Instant::now())), "wall clock");
    let stamped = || State { stamp: Some(Instant::now()), ..sound() };
    assert!(check(stamped, |_, _| {}).unwrap_err().contains("LP 0 at time 0, two runs of `init`"));
}

#[test]
fn shared_state_is_caught() {
    assert_caught(check(sound, |state, _| *state.shared.lock().unwrap() += 1), "Arc<Mutex>");
}

#[test]
fn the_order_of_a_hash_map_is_caught() {
    assert_caught(check(sound, |state, cx| write!(cx, "{:?}", state.hashed.keys())), "HashMap");
}

#[test]
fn sound_uses_of_maps_pass() {
    assert_eq!(
        check(sound, |state, cx| _ = state.hashed.insert(cx.now() + 99, state.hashed[&7])),
        Ok(36)
    );
    assert_eq!(check(sound, |state, cx| write!(cx, "{:?}", state.indexed.keys())), Ok(36));
}

#[test]
fn a_peek_that_writes_is_caught_and_a_visit_is_not() {
    let peek = check(sound, |_, cx| cx.peek(3, |other| other.cell.set(1)));
    assert_caught(peek, "changed the state of LP 3 in a peek");
    let both = check(sound, |state, cx| {
        cx.visit(3, |other| other.cell.set(other.cell.get() + 1));
        state.number = cx.peek(3, |other| other.cell.get());
    });
    assert_eq!(both, Ok(36));
}

#[test]
fn a_counter_that_only_finish_reads_is_caught_at_its_first_event() {
    static TOTAL: AtomicU64 = AtomicU64::new(0);
    let mut counting =
        model(State::default, |_, cx| _ = TOTAL.fetch_add((cx.now() == 5).into(), SeqCst));
    counting.finish = |results| results.record("total", TOTAL.load(SeqCst));
    assert_caught(run(counting, 1500), "changed the result `total`; look for a shared counter");
}

#[test]
fn a_finish_that_changes_by_itself_or_follows_the_observer_passes() {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let mut restless = model(sound, |_, _| {});
    restless.finish = |results| results.record("calls", CALLS.fetch_add(1, SeqCst));
    assert_eq!(run(restless, 10), Ok(36));

    static OBSERVED: AtomicU64 = AtomicU64::new(0);
    let mut steered = model(sound, |state, _| state.number += OBSERVED.load(SeqCst));
    steered.observer = Some((2, Box::new(|_| _ = OBSERVED.fetch_add(1, SeqCst))));
    steered.finish = |results| {
        results.record("observed", OBSERVED.load(SeqCst));
        results.record("undefined", f64::NAN);
    };
    assert_eq!(run(steered, 10), Ok(36));
}

#[test]
fn a_global_that_another_lp_writes_is_caught_in_another_order() {
    static NEWS: AtomicU64 = AtomicU64::new(0);
    // The difference is found at the end of the run, and in the longer one at that of a window.
    for until in [10, 1500] {
        let init = |cx: &mut Context<Suspect>| {
            cx.send(cx.id(), 1, "tick");
            State::default()
        };
        let model = Script::new(4, init, |state, _, cx| {
            match cx.id() {
                0 => NEWS.store(cx.now(), SeqCst),
                2 | 3 if cx.now() >= 5 => state.number = NEWS.load(SeqCst),
                _ => {}
            }
            cx.send(cx.id(), 1, "tick");
        });
        assert_caught(run(model, until), "different states when other LPs' events ran in another");
    }
}
