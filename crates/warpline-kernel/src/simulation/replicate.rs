//! Running one model with several seeds.

use std::num::NonZeroUsize;

use super::Simulation;
use super::launch::{check, execute};
use crate::engine::{Outlet, Plan, Schedule, Series, Settings};
use crate::output::Sink;
use crate::save::Archive;
use crate::{Error, Model, Replication, Replications, Report};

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
    pub fn replicate(mut self, count: usize) -> Result<Replications, Error> {
        if self.cluster.is_some() || self.wishes.needs_codec() {
            return Err(Error::invalid(
                "replications",
                "cannot be saved, resumed or run on several ranks",
            ));
        }
        self.settle_threads();
        let Self {
            model, until, settings, lens, stop, streams, forwarder, progress, wishes, ..
        } = self;
        let schedule = Schedule::new(&model, until)?;
        check(&Plan::new(&model, schedule.until, settings.clone(), lens))?;
        let Some(count) = NonZeroUsize::new(count) else {
            return Err(Error::invalid("the number of replications", "must be at least 1"));
        };
        if settings.critical_path {
            return Err(Error::invalid("the critical path", "cannot be found in replications"));
        }
        Archive::open(wishes, true)?.rewind_output()?;
        let sink: Box<dyn Sink> = match forwarder {
            Some(forwarder) => Box::new(forwarder.beside(streams)),
            None => Box::new(streams),
        };
        let (series, outlet) = (Series::new(count, &settings), Outlet::new(sink, stop, progress));
        let run = |seed, outlet: Outlet<'_>| {
            let settings = Settings { seed, threads: series.threads_each, ..settings.clone() };
            let plan = Plan::new(&model, schedule.until, settings, lens);
            let Report { results, stop_reason, end_time, committed_events, digest, .. } =
                execute(&plan, schedule.clone(), Archive::open(Default::default(), true)?, outlet)?;
            let end_time = end_time.into();
            Ok(Replication { seed, results, stop_reason, end_time, committed_events, digest })
        };
        series.run(&run, outlet).map(|runs| Replications { runs })
    }
}
