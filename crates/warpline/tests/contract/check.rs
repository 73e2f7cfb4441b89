use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use warpline::Error;
use warpline::collections::IndexMap;
use warpline::prelude::*;

use crate::script::Script;

/// Checks a model whose LP 2 does `act` from time 5 on.
fn check<S: Clone + Send + Debug + 'static>(
    state: fn() -> S,
    act: impl Fn(&mut S, &mut Context<Script<u64, S, &'static str>>) + Send + Sync + 'static,
) -> Result<u64, String> {
    let init = move |cx: &mut Context<Script<u64, S, &'static str>>| {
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
fn a_global_is_caught_in_states_sends_and_output() {
    static GLOBAL: AtomicU64 = AtomicU64::new(0);
    assert_caught(check(|| 0, |state, _| *state = GLOBAL.fetch_add(1, SeqCst)), "different states");
    assert_caught(
        check(|| (), |_, cx| cx.send(0, GLOBAL.fetch_add(1, SeqCst), "")),
        "different events",
    );
    assert_caught(
        check(|| (), |_, cx| write!(cx, "{}", GLOBAL.fetch_add(1, SeqCst))),
        "different output",
    );
}

#[test]
fn the_wall_clock_is_caught() {
    assert_caught(check(|| None, |state, _| *state = Some(Instant::now())), "wall clock");
    assert!(
        check(Instant::now, |_, _| {}).unwrap_err().contains("LP 0 at time 0, two runs of `init`")
    );
}

#[test]
fn shared_state_is_caught() {
    assert_caught(
        check(|| Arc::new(Mutex::new(0)), |state, _| *state.lock().unwrap() += 1),
        "Arc<Mutex>",
    );
}

#[test]
fn the_order_of_a_hash_map_is_caught() {
    let print_keys = |map: &mut HashMap<u64, u64>, cx: &mut Context<_>| {
        write!(cx, "{:?}", Vec::from_iter(map.keys()))
    };
    assert_caught(check(squares, print_keys), "HashMap");
}

#[test]
fn sound_uses_of_maps_pass() {
    let look_up =
        |map: &mut HashMap<u64, u64>, cx: &mut Context<_>| _ = map.insert(cx.now() + 99, map[&7]);
    assert_eq!(check(squares, look_up), Ok(36));
    let print_keys = |map: &mut IndexMap<u64, u64>, cx: &mut Context<_>| {
        write!(cx, "{:?}", Vec::from_iter(map.keys()))
    };
    assert_eq!(check(squares, print_keys), Ok(36));
}
