//! Ranks do not wait for ever for one that is silent.

use std::sync::{Arc, Barrier};
use std::time::Duration;

use warpline::Cluster;
use warpline::prelude::*;

use crate::common::in_time;
use crate::saving::{Ticking, ticking};

#[test]
fn a_frozen_rank_is_named_by_all_others() {
    for frozen in [0, 2] {
        // The frozen rank stays in an event until both others have given up.
        let thaw = Arc::new(Barrier::new(3));
        let job = move |cluster: &Cluster| {
            let cluster = cluster.clone().with_timeout(Duration::from_secs(1));
            let (is_frozen, gate, once) =
                (cluster.rank() == frozen, thaw.clone(), std::sync::Once::new());
            let model = ticking(move |_| once.call_once(|| _ = is_frozen.then(|| gate.wait())));
            let run = |model| Simulation::new(model).with_threads(1).with_cluster(&cluster).run();
            let errors = [run(model).unwrap_err(), run(ticking(|_| {})).unwrap_err()];
            (!is_frozen).then(|| thaw.wait());
            errors.map(|error| error.to_string())
        };
        let expected = format!("on rank {frozen}: it has given no sign of life for 1 s");
        for error in in_time(move || Cluster::simulate(3, 0, job)).as_flattened() {
            assert!(error.starts_with(&expected), "{error}");
        }
    }
}

#[test]
fn a_rank_that_only_waits_is_not_frozen() {
    // Rank 0's observer keeps the others waiting for more than a time-out, but asks for states meanwhile.
    let job = |cluster: &Cluster| {
        let cluster = cluster.clone().with_timeout(Duration::from_secs(1));
        let mut model = ticking(|_| {});
        let observe = |snapshot: &mut Snapshot<Ticking>| {
            for _ in 0..100 {
                assert_eq!(snapshot.map(|ticks| *ticks).sum::<u64>(), 8);
                std::thread::sleep(Duration::from_millis(15));
            }
        };
        model.observer = Some((3, Box::new(observe)));
        let simulation = Simulation::new(model).until(5).with_threads(1);
        simulation.with_cluster(&cluster).run().unwrap().committed_events
    };
    assert_eq!(in_time(move || Cluster::simulate(3, 0, job)), [16; 3]);
}
