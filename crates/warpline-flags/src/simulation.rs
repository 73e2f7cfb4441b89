//! A simulation with its model's type erased.
//!
//! Generic code is compiled again for every model, so this module holds all that the command line
//! does with a typed [`Simulation`], and the rest of the crate sees only [`AnySimulation`].

use std::any::{Any, TypeId};
use std::fmt::Debug;
use std::io::Write;

use warpline_kernel::internal::{self, RunOptions};
use warpline_kernel::output::Forwarder;
use warpline_kernel::{
    Error, Model, Progress, Replications, Simulation, StopHandle, Time, Timestamp,
};

use crate::flags::{Flags, Switch};
use crate::logs::{Log, Logs};
use crate::outcome::Outcome;
use crate::values::LpSet;

pub(crate) trait AnySimulation {
    fn lps(&self) -> u32;

    /// Whether the model's time is `u64`, as opposed to `f64`.
    fn counts_ticks(&self) -> bool;

    fn stop_handle(&self) -> StopHandle;

    /// Applies `flags` and `launch`, and runs once or, with `--replications`, several times.
    fn run(self: Box<Self>, flags: &Flags, launch: Launch) -> Result<Finished, Error>;
}

/// What had to be checked or opened before the flags could be applied.
pub(crate) struct Launch {
    /// `--until`, in the model's kind of time.
    pub(crate) until: Option<Timestamp>,
    pub(crate) options: RunOptions,
    pub(crate) logs: Logs,
    /// `None` on a rank other than 0, which writes nothing.
    pub(crate) streams: Option<Streams>,
    pub(crate) progress: Option<ProgressCallback>,
}

type ProgressCallback = Box<dyn FnMut(&Progress)>;

/// Where the model's output goes.
pub(crate) enum Streams {
    Local { stdout: Box<dyn Write>, stderr: Box<dyn Write> },
    Collector(Forwarder),
}

pub(crate) enum Finished {
    Run(Box<Outcome>),
    Replications { replications: Replications, count: usize, threads: usize },
}

impl<M: Model<State: Debug, Event: Debug>> AnySimulation for Simulation<'static, M> {
    fn lps(&self) -> u32 {
        internal::lps(self)
    }

    fn counts_ticks(&self) -> bool {
        TypeId::of::<M::Time>() == TypeId::of::<u64>()
    }

    fn stop_handle(&self) -> StopHandle {
        internal::stop_handle(self)
    }

    fn run(self: Box<Self>, flags: &Flags, launch: Launch) -> Result<Finished, Error> {
        let mut simulation = self
            .with_engine(flags.engine)
            .with_seed(flags.seed)
            .with_checkpoints(flags.checkpoint)
            .with_allocator(flags.allocator)
            .with_groups(flags.groups == Switch::Auto)
            .with_rebalancing(flags.rebalance == Switch::Auto)
            .with_check(flags.check)
            .with_critical_path(flags.critical_path)
            .with_digest(flags.digest)
            .with_event_text();
        if let Some(until) = launch.until {
            simulation = simulation.until(typed_time(until));
        }
        if let Some(threads) = flags.threads {
            simulation = simulation.with_threads(threads);
        }
        if let Some(bytes) = flags.memory_limit {
            simulation = simulation.with_memory_limit(bytes);
        }
        if let Some(progress) = launch.progress {
            simulation = simulation.with_progress(progress);
        }
        simulation = match launch.streams {
            Some(Streams::Local { stdout, stderr }) => {
                simulation.with_stdout(stdout).with_stderr(stderr)
            }
            Some(Streams::Collector(forwarder)) => simulation.with_forwarder(forwarder),
            None => simulation,
        };
        simulation = match launch.logs.events {
            Some(Log::File(path)) => simulation.with_event_log_file(path),
            Some(Log::Writer(writer)) => simulation.with_event_log(writer),
            None => simulation,
        };
        simulation = match launch.logs.series {
            Some(Log::File(path)) => simulation.with_series_csv_file(path),
            Some(Log::Writer(writer)) => simulation.with_series_csv(writer),
            None => simulation,
        };
        if flags.event_filter_flag().is_some() {
            let filter = event_filter(flags.event_log_lps.clone(), launch.logs.times);
            simulation = simulation.with_event_filter(filter);
        }
        internal::configure(&mut simulation, launch.options);

        let Some(count) = flags.replications else {
            return Ok(Finished::Run(Box::new(simulation.run()?.into())));
        };
        let threads = internal::replication_threads(&mut simulation, count);
        let replications = simulation.replicate(count.get())?;
        Ok(Finished::Replications { replications, count: count.get(), threads })
    }
}

fn event_filter<T: Time>(
    lps: Option<LpSet>,
    times: [Option<Timestamp>; 2],
) -> impl Fn(u32, T) -> bool + Sync + 'static {
    let [from, until] = times.map(|time| time.map(typed_time::<T>));
    move |lp, time| {
        lps.as_ref().is_none_or(|lps| lps.contains(lp))
            && from.is_none_or(|from| time >= from)
            && until.is_none_or(|until| time < until)
    }
}

/// Unwraps `time`, which must be of the kind `T`.
fn typed_time<T: Time>(time: Timestamp) -> T {
    let number: &dyn Any = match &time {
        Timestamp::Ticks(ticks) => ticks,
        real => &real.as_f64(),
    };
    *number.downcast_ref().expect("the time is of the model's kind")
}
