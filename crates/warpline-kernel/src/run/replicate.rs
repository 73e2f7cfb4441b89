//! Running one model with several seeds.

use std::num::NonZeroUsize;

use super::launch::{Options, execute};
use super::save::SaveFiles;
use super::typed_world::{Held, TypedWorld};
use super::{Outlet, Plan, Replication, Replications, Series, Settings, Simulation, World};
use crate::model::{Error, Model, Watcher};
use crate::runtime::output::Sink;

impl<M: Model> Simulation<'_, M> {
    /// Runs the model `count` times, with the [seed](Self::with_seed) and those that follow it.
    ///
    /// The [threads](Self::with_threads) each take one run at a time. If there are at least two
    /// for every run, each run gets its share of them. The results and the output are those of the
    /// runs one after another, for any number of threads. So the first seed that fails ends the
    /// series, with [`Error::Replication`].
    ///
    /// The runs share the model, so an observer or `finish` may be called by several at once. The
    /// [progress](Self::with_progress) counts finished runs in place of time.
    ///
    /// ```
    /// # use warpline::prelude::*;
    /// # struct Dice;
    /// # impl Model for Dice {
    /// #     type Time = u64;
    /// #     type State = u32;
    /// #     type Event = ();
    /// #     fn lps(&self) -> u32 { 10 }
    /// #     fn init(&self, cx: &mut Context<Self>) -> u32 { cx.random_range(1..7) }
    /// #     fn handle(&self, _: &mut u32, _: &(), _: &mut Context<Self>) {}
    /// #     fn finish(&self, all: &mut Snapshot<Self>, results: &mut Results) {
    /// #         results.record("pips", all.states().sum::<u32>());
    /// #     }
    /// # }
    /// let replications = Simulation::new(Dice).replicate(30)?;
    /// for (name, estimate) in replications.estimates() {
    ///     println!("{name}: {} ± {}", estimate.mean, estimate.half_width);
    /// #   assert!((estimate.mean - 35.0).abs() < 2.0 * estimate.half_width);
    /// }
    /// # Ok::<(), warpline::Error>(())
    /// ```
    pub fn replicate(self, count: usize) -> Result<Replications, Error> {
        let Self { model, until, check, watcher, options, .. } = self;
        let describe = watcher.describe;
        let plan = Plan::new(&model, until, check.is_some(), &options)?;
        replicate(plan, options, count, &|plan, run| {
            run(&mut TypedWorld::new(
                Held::Borrowed(&model),
                plan,
                None,
                (check, Watcher::new(describe)),
            ))
        })
    }
}

/// Calls its second argument with a new world for the plan.
type WithWorld<'a> = &'a (dyn Fn(&Plan, &mut dyn FnMut(&mut dyn World)) + Sync);

fn replicate(
    plan: Plan,
    options: Options<'_>,
    count: usize,
    with_world: WithWorld<'_>,
) -> Result<Replications, Error> {
    let Options { stop, streams, forwarder, progress, save, cluster, logs, .. } = options;
    if cluster.is_some() || save.needs_codec() {
        let problem = "cannot be saved, resumed or run on several ranks";
        return Err(Error::invalid("replications", problem));
    } else if logs.events.is_some() || logs.csv.is_some() {
        let problem = "have no event log and no series; run the seed that you need on its own";
        return Err(Error::invalid("replications", problem));
    }
    plan.check()?;
    let Some(count) = NonZeroUsize::new(count) else {
        return Err(Error::invalid("the number of replications", "must be at least 1"));
    };
    if plan.settings.critical_path {
        return Err(Error::invalid("the critical path", "cannot be found in replications"));
    }
    SaveFiles::open(save, true)?.rewind_output()?;
    let sink: Box<dyn Sink> = match forwarder {
        Some(forwarder) => Box::new(forwarder.beside(streams)),
        None => Box::new(streams),
    };
    let series = Series::new(count, &plan.settings);
    let run = |seed: u64, outlet: Outlet<'_>| {
        let settings = Settings { seed, threads: series.threads_each, ..plan.settings.clone() };
        let plan = Plan { settings, ..plan.clone() };
        let mut parts = Some((SaveFiles::open(Default::default(), true)?, outlet));
        let mut outcome = None;
        with_world(&plan, &mut |world| {
            outcome = parts.take().map(|(files, outlet)| execute(&plan, world, files, outlet));
        });
        let outcome = outcome.expect("a world is always made")?;
        Ok(Replication {
            seed,
            results: outcome.results,
            stop_reason: outcome.stop_reason,
            end_time: plan.scale.timestamp(outcome.end_time),
            committed_events: outcome.committed_events,
            digest: outcome.digest,
        })
    };
    series.run(&run, Outlet::new(sink, stop, progress)).map(|runs| Replications { runs })
}
