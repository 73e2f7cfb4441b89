//! The library's saves lose nothing.

use std::fs;

use warpline::prelude::*;
use warpline::{Cluster, Error, println};

use crate::Capture;
use crate::common::in_time;
use crate::script::Script;

pub type Ticking = Script<u64, u64, ()>;

/// Four LPs that count ticks, and call `act` at each.
pub fn ticking(act: impl Fn(&mut Context<Ticking>) + Send + Sync + 'static) -> Ticking {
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
