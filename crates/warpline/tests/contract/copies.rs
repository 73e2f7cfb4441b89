//! The engine's own copies of a state leave no trace, whatever its `Clone` and `Drop` do.

use serde::{Deserialize, Serialize};
use warpline::prelude::*;
use warpline::{Cluster, println};

use crate::script::Script;
use crate::{common, on_every_engine};

/// It complains if it is dropped while it is held, which only a copy ever is.
#[derive(Debug, Serialize, Deserialize)]
struct Lease {
    uses: u64,
    is_held: bool,
}

impl Clone for Lease {
    fn clone(&self) -> Self {
        println!("a lease was copied");
        Self { ..*self }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if self.is_held {
            println!("a lease was lost");
            panic!("a lease was lost");
        }
    }
}

/// Leases are used at random until time 300, and given back at 400.
fn leases() -> Simulation<'static, Script<u64, Lease, ()>> {
    let init = |cx: &mut Context<_>| {
        cx.send(cx.id(), 1, ());
        cx.send(cx.id(), 400, ());
        Lease { uses: 0, is_held: false }
    };
    Simulation::new(Script::new(8, init, |lease, (), cx| {
        (lease.uses, lease.is_held) = (lease.uses + 1, cx.now() < 400);
        if cx.now() < 300 {
            let (to, delay) = (cx.random_lp(), cx.random_range(0..3));
            cx.send(to, delay, ());
        } else if cx.now() == 400 {
            writeln!(cx, "{}", lease.uses);
        }
    }))
}

fn output_of(simulation: Simulation<'_, Script<u64, Lease, ()>>) -> String {
    let output = crate::Capture::default();
    simulation.with_stdout(output.clone()).run().unwrap();
    output.text()
}

#[test]
fn checkpoints_are_dropped_unnoticed() {
    let expected = output_of(leases().with_engine(Engine::Sequential));
    assert_eq!(expected.lines().count(), 8);
    on_every_engine(leases, move |(report, output)| {
        let statistics = report.unwrap().statistics;
        assert!(statistics.threads < 5 || statistics.rollbacks > 0);
        assert_eq!(output, expected);
    });
}

#[test]
fn so_are_the_copies_of_the_check_and_of_a_save() {
    let expected = output_of(leases().with_engine(Engine::Sequential));
    assert_eq!(output_of(leases().with_check(true)), expected);
    let directory = tempfile::tempdir().unwrap();
    let saving = leases().with_save(directory.path().join("save")).with_stress(1).with_threads(2);
    let period = std::time::Duration::from_micros(500);
    assert_eq!(output_of(saving.with_save_every(period)), expected);
}

#[test]
fn so_are_states_that_have_moved_to_another_rank() {
    let job = |cluster: &Cluster| {
        let report = leases().with_cluster(cluster).with_threads(1).with_stress(3);
        report.with_stdout(std::io::sink()).run().unwrap().statistics.migrations
    };
    let migrations = |seed| common::in_time(move || Cluster::simulate(2, seed, job))[0];
    assert!((0..20).any(|seed| migrations(seed) > 0));
}

/// It has no `Drop`, so the engine copies it on its fastest paths.
struct Chatty(u32);

impl Clone for Chatty {
    fn clone(&self) -> Self {
        println!("a state was copied");
        Self(self.0)
    }
}

#[test]
fn copies_of_plain_states_print_nothing() {
    for peeks in [false, true] {
        let simulation = move || {
            let init = |cx: &mut Context<Script<u64, Chatty, ()>>| {
                cx.send(cx.id(), 1, ());
                Chatty(0)
            };
            let script = Script::new(8, init, move |state, (), cx| {
                state.0 += if peeks { cx.peek(cx.id() ^ 3, |other| other.0 % 3) + 1 } else { 1 };
                let (to, delay) = (cx.random_lp(), cx.random_range(0..3));
                cx.send(to, delay, ());
            });
            Simulation::new(script).until(300)
        };
        on_every_engine(simulation, |(report, output)| {
            assert!(report.unwrap().committed_events > 1000);
            assert_eq!(output, "");
        });
    }
}
