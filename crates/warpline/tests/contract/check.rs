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
    let init = move |cx: &mut Context<Suspect>| {
        cx.send(cx.id(), 1, "tick");
        state()
    };
    let model = Script::new(4, init, move |state, _, cx| {
        (cx.id() == 2 && cx.now() >= 5).then(|| act(state, cx));
        cx.send(cx.id(), 1, "tick");
    });
    match Simulation::new(model).until(10).with_check(true).with_stdout(std::io::sink()).run() {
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
