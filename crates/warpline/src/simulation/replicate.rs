//! Running one model with several seeds.

use std::num::NonZeroUsize;

use super::{Simulation, execute, sink};
use crate::engine::{Outlet, Series, Settings};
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
    pub fn replicate(self, count: usize) -> Result<Replications, Error> {
        let Self { model, until, settings, lens, stop, streams, forwarder, progress } = self;
        let outlet = Outlet::new(sink(streams, forwarder), stop, progress);
        let Some(count) = NonZeroUsize::new(count) else {
            return Err(Error::invalid("the number of replications", "must be at least 1"));
        };
        if settings.critical_path {
            return Err(Error::invalid("the critical path", "cannot be found in replications"));
        }
        let series = Series::new(count, &settings);
        let run = |seed, outlet: Outlet<'_>| {
            let settings = Settings { seed, threads: series.threads_each, ..settings.clone() };
            let Report { results, stop_reason, end_time, committed_events, digest, .. } =
                execute(&model, until, settings, lens, outlet)?;
            let end_time = end_time.into();
            Ok(Replication { seed, results, stop_reason, end_time, committed_events, digest })
        };
        series.run(&run, outlet).map(|runs| Replications { runs })
    }
}
