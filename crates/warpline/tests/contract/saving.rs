//! The library's saves lose nothing, and ranks do not wait for ever.

use std::fs;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use warpline::prelude::*;
use warpline::{Cluster, Error, println};

use crate::Capture;
use crate::common::in_time;
use crate::script::Script;

type Ticking = Script<u64, u64, ()>;

/// Four LPs that count ticks, and call `act` at each.
fn ticking(act: impl Fn(&mut Context<Ticking>) + Send + Sync + 'static) -> Ticking {
    let init = |cx: &mut Context<Ticking>| {
        cx.send(cx.id(), 1, ());
        0
    };
    Script::new(4, init, move |ticks, (), cx| {
        act(cx);
        *ticks += 1;
        cx.send(cx.id(), 1, ());
    })
}

#[test]
fn a_save_replaces_only_a_save() {
    for name in ["save", "save.partial", "save.notes"] {
        let directory = tempfile::tempdir().unwrap();
        let [save, mine] = ["save", name].map(|name| directory.path().join(name));
        fs::write(&mine, "my thesis").unwrap();
        let error = Simulation::new(ticking(|_| {})).until(5).with_save(save).run().unwrap_err();
        assert!(error.is_refusal() && error.to_string().contains("would replace"), "{error}");
        assert_eq!(fs::read_to_string(mine).unwrap(), "my thesis");
    }
}

#[test]
fn the_results_outlive_a_last_save_that_fails() {
    for ranks in [1, 3] {
        let (directory, output) = (tempfile::tempdir().unwrap(), Capture::default());
        let (save, stdout) = (directory.path().join("save"), output.clone());
        let job = move |cluster: &Cluster| {
            let (mut model, mine) = (ticking(|_| {}), save.clone());
            model.observer = Some((3, Box::new(move |_| fs::write(&mine, "my thesis").unwrap())));
            model.finish = |results| {
                println!("the end");
                results.record("answer", 42);
            };
            let simulation = Simulation::new(model).until(5).with_stdout(stdout.clone());
            simulation.with_cluster(cluster).with_save(&save).run().unwrap_err()
        };
        let errors = in_time(move || Cluster::simulate(ranks, 0, job));
        let Error::Save { results: Some(results), .. } = &errors[0] else { panic!("{errors:?}") };
        assert_eq!((results.number("answer"), &*output.text()), (Some(42.0), "the end\n"));
        assert!(errors.iter().all(|error| error.to_string().contains("cannot save to")));
        assert_eq!(fs::read_to_string(directory.path().join("save")).unwrap(), "my thesis");
    }
}

#[test]
fn a_resumed_run_passes_the_check() {
    let directory = tempfile::tempdir().unwrap();
    let (save, run) = (directory.path().join("save"), || Simulation::new(ticking(|_| {})));
    run().until(5).with_save(&save).run().unwrap();
    assert_eq!(run().until(9).with_resume(&save).with_check(true).run().unwrap().states, [8; 4]);
}

#[test]
fn a_frozen_rank_is_named_by_all_others() {
    for frozen in [0, 2] {
        // The frozen rank stays in an event until both others have given up.
        let thaw = Arc::new(Barrier::new(3));
        let job = move |cluster: &Cluster| {
            let cluster = cluster.clone().with_timeout(Duration::from_millis(500));
            let (is_frozen, gate, once) =
                (cluster.rank() == frozen, thaw.clone(), std::sync::Once::new());
            let model = ticking(move |_| once.call_once(|| _ = is_frozen.then(|| gate.wait())));
            let run = |model| Simulation::new(model).with_threads(1).with_cluster(&cluster).run();
            let errors = [run(model).unwrap_err(), run(ticking(|_| {})).unwrap_err()];
            (!is_frozen).then(|| thaw.wait());
            errors.map(|error| error.to_string())
        };
        let expected = format!("on rank {frozen}: it has given no sign of life for 0.5 s");
        for error in in_time(move || Cluster::simulate(3, 0, job)).as_flattened() {
            assert!(error.starts_with(&expected), "{error}");
        }
    }
}

#[test]
fn a_rank_that_only_waits_is_not_frozen() {
    // Rank 0's observer keeps the others waiting for three time-outs, but asks for states meanwhile.
    let job = |cluster: &Cluster| {
        let cluster = cluster.clone().with_timeout(Duration::from_millis(500));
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
