//! Comparing a model's runs on threads with its sequential run.

use crate::support::{Outcome, Workshop};

const THREADED: [&str; 3] = [
    "THREADS=2 STRESS=1 REBALANCE=off",
    "THREADS=3 STRESS=2 CHECKPOINT=5 REBALANCE=off",
    "THREADS=2 ENGINE=shared REBALANCE=off",
];

/// Returns the sequential outcome. The others must equal it, and some must have rolled back.
#[track_caller]
pub(crate) fn same_on_threads(workshop: &Workshop, arguments: &str) -> Outcome {
    let run = |settings| {
        let outcome = workshop.run(settings, arguments);
        assert_eq!(outcome.status, 0, "{settings}: {}", outcome.stderr);
        (outcome, workshop.statistic("digest"))
    };
    let expected = run("ENGINE=sequential");
    let mut rollbacks = 0;
    for settings in THREADED {
        assert!(run(settings) == expected, "{arguments:?} differs with {settings}");
        rollbacks += workshop.statistic("rollbacks").as_u64().unwrap();
    }
    assert!(rollbacks > 0, "{arguments:?} never rolled back");
    expected.0
}
