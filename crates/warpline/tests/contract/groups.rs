//! Rollbacks among LPs that reach each other, forced by holding one thread back. Even LPs are on one
//! thread, and odd ones on the other. A thread's first visit or peek always counts as one undone event.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use warpline::Checkpoints;
use warpline::prelude::*;

use crate::common::in_time;
use crate::script::Script;
use crate::visits::Registers;

/// Runs `act` for each of `events`, an LP and a time. LP 1 waits until time 99 has been run.
fn run_with_lp_1_late(
    events: &'static [(u32, u64)],
    act: fn(&mut Vec<u32>, &mut Context<Registers>),
) -> Report<Registers> {
    let init = |cx: &mut Context<Registers>| {
        let id = cx.id();
        events.iter().filter(|event| event.0 == id).for_each(|event| cx.send(id, event.1, ()));
        Vec::new()
    };
    let is_ahead = AtomicBool::new(false);
    let model = Script::new(6, init, move |own, _, cx| {
        while cx.id() == 1 && !is_ahead.load(Ordering::Relaxed) {
            thread::yield_now();
        }
        act(own, cx);
        is_ahead.fetch_or(cx.now() == 99, Ordering::Relaxed);
    });
    let checkpoints = Checkpoints::Every(NonZeroU32::new(4).unwrap());
    in_time(move || {
        let simulation = Simulation::new(model).with_threads(2).with_checkpoints(checkpoints);
        simulation.with_rebalancing(false).with_groups(false).run().unwrap()
    })
}

/// Figure 4.9 of the ROOT-Sim groups thesis: the members' last checkpoints are of different times, and
/// each coasts forward over events that reach the other. Doing so LP by LP would show them wrong states.
#[test]
fn a_group_coasts_forward_in_the_order_of_events() {
    const EVENTS: &[(u32, u64)] =
        &[(2, 5), (2, 6), (0, 10), (2, 20), (0, 30), (2, 40), (0, 50), (2, 70), (4, 99), (1, 1)];
    let report = run_with_lp_1_late(EVENTS, |own, cx| match (cx.id(), cx.now()) {
        (1, _) => cx.send(2, 59, ()),
        (4, _) | (2, 5 | 6 | 60) => own.push(1),
        (0, _) => own.push(cx.peek(2, |other| other.iter().sum())),
        _ => own.push(cx.visit(0, |other| {
            other.push(100);
            other.iter().sum()
        })),
    });
    assert_eq!(report.states[0], [2, 100, 104, 100, 410, 100]);
    assert_eq!(report.states[2], [1, 1, 102, 306, 1, 816]);
    let counts = report.statistics;
    assert!(counts.rolled_back_events == 2 && counts.coasted_events > 0, "{counts:?}");
}

#[test]
fn a_rollback_leaves_the_members_that_do_not_depend_on_it() {
    const EVENTS: &[(u32, u64)] = &[(2, 10), (0, 20), (2, 30), (4, 40), (2, 50), (4, 99), (1, 1)];
    let report = run_with_lp_1_late(EVENTS, |own, cx| match (cx.id(), cx.now()) {
        (1, _) => cx.send(0, 14, ()),
        (2, _) | (0, 15) => own.push(7),
        _ => own.push(cx.peek(2, |other| other.len() as u32)),
    });
    assert_eq!([&report.states[0][..], &report.states[4]], [[7, 1], [2, 3]]);
    // Only LP 0's event is undone, and then once more to get the state that it reads back.
    assert_eq!((report.statistics.rolled_back_events, report.statistics.history_reads), (3, 1));
}

#[test]
fn a_peek_at_an_lp_that_is_ahead_reads_its_history() {
    const EVENTS: &[(u32, u64)] = &[(0, 10), (0, 20), (0, 30), (0, 99), (1, 25)];
    let report = run_with_lp_1_late(EVENTS, |own, cx| match cx.id() {
        1 => *own = cx.peek(0, Vec::clone),
        _ => own.push(cx.now() as u32),
    });
    assert_eq!(report.states[..2], [vec![10, 20, 30, 99], vec![10, 20]]);
    assert_eq!((report.statistics.history_reads, report.statistics.rollbacks), (1, 0));
}
