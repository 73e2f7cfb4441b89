//! What `warpline-flags`, `warpline-collector` and `warpline-c` need beyond the public API.
//!
//! `warpline` does not re-export this module, and any release may change it.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use super::logs::CSV_HEADER;
use super::save::SaveOptions;
pub use super::save::{SaveFailure, SaveUse};
use super::{Cluster, Series, Simulation};
pub use crate::model::output::frame::{Action, Frame, Target};
use crate::model::portable::{Codec, Identity, Portable};
use crate::model::{Context, Model, Random};
use crate::runtime::StopHandle;
pub use crate::runtime::output::Sink;
pub use crate::runtime::output::local::LocalStreams;
pub use crate::runtime::recorder::Recorder;
pub use crate::runtime::recording::{Harm, Load, Recording, Sample};
use crate::state::memory::{self, Policy};

/// The protocol between a forwarder and a collector.
pub mod protocol {
    pub use crate::runtime::output::remote::errors::{context, violation};
    pub use crate::runtime::output::remote::{greeting, link, message};
}

/// The options that the public API offers only for a [`Portable`] model, or not at all.
#[derive(Default)]
pub struct RunOptions {
    pub save: Option<PathBuf>,
    pub save_every: Option<Duration>,
    pub resume: Option<PathBuf>,
    /// The file that the writer of standard output appends to. The run empties it, or cuts it back
    /// to the save point.
    pub stdout_file: Option<PathBuf>,
    pub save_failure: Option<SaveFailure>,
    pub cluster: Option<Cluster>,
    pub recorder: Option<Arc<Recorder>>,
}

/// Applies `options`. Call it after [`Simulation::with_stdout`], which forgets `stdout_file`.
/// Saving and resuming need [`make_portable`]; a cluster needs that or [`make_resident`].
pub fn configure<M: Model>(simulation: &mut Simulation<'_, M>, options: RunOptions) {
    let RunOptions { save, save_every, resume, stdout_file, save_failure, cluster, recorder } =
        options;
    simulation.options.save = SaveOptions {
        save,
        period: save_every,
        resume,
        stdout: stdout_file,
        logs: Vec::new(),
        failure: save_failure,
    };
    simulation.options.cluster = cluster;
    simulation.options.settings.recorder = recorder;
}

/// Lets the run serialise states and events.
pub fn make_portable<M: Portable>(simulation: &mut Simulation<'_, M>) {
    simulation.codec = Some(Codec::new);
}

/// Lets the run serialise events, for a C model, whose states cannot leave their process.
pub fn make_resident<M>(simulation: &mut Simulation<'_, M>)
where
    M: Model<Event: Serialize + DeserializeOwned>,
{
    simulation.codec = Some(|_| Codec::resident(program_identity()));
    simulation.options.settings.finishes_once = true;
}

/// A C model declares no parameters, so ranks compare their executables and command lines instead.
fn program_identity() -> Identity {
    let program = std::env::current_exe().and_then(std::fs::read).unwrap_or_default();
    Identity::new("a C program").with("the executable's checksum", crc32fast::hash(&program)).with(
        "the command line",
        format_args!("{:?}", std::env::args_os().skip(1).collect::<Vec<_>>()),
    )
}

/// The ranks that `cluster` has given up as frozen.
pub fn frozen_ranks(cluster: &Cluster) -> Vec<usize> {
    cluster.frozen_ranks()
}

/// The number of LPs of the simulation's model.
pub fn lps<M: Model>(simulation: &Simulation<'_, M>) -> u32 {
    simulation.model.lps()
}

/// The random stream of `lp` in a run with `seed`, as it is when that LP's `init` starts.
pub fn random_for_lp(seed: u64, lp: u32) -> Random {
    Random::resume(lp, Random::first_position(seed, lp))
}

/// The handle that stops `simulation`.
pub fn stop_handle<M: Model>(simulation: &Simulation<'_, M>) -> StopHandle {
    simulation.options.stop.clone()
}

/// The most threads that `count` replications of `simulation` use at one time.
pub fn replication_threads<M: Model>(
    simulation: &mut Simulation<'_, M>,
    count: NonZeroUsize,
) -> usize {
    Series::new(count, &simulation.options.settled()).threads()
}

/// Like [`Policy`]'s `FromStr`, with an error that does not repeat `text`.
pub fn parse_policy(text: &str) -> Result<Policy, &'static str> {
    Policy::parse(text)
}

/// The number of cores that this process may use.
pub fn cores() -> usize {
    crate::runtime::threads::cores()
}

/// The most memory that this process has had resident.
pub fn peak_memory_bytes() -> u64 {
    memory::peak_bytes()
}

/// How many sends `cx` can take before it has to allocate.
#[inline(always)]
pub fn room_for_sends<M: Model>(cx: &Context<'_, M>) -> usize {
    cx.room_for_sends()
}

/// [`Context::send_at`] for a send that the caller has found to be legal.
#[inline(always)]
pub fn send_legal<M: Model>(cx: &mut Context<'_, M>, to: u32, time: M::Time, event: M::Event) {
    cx.post(to, time, event);
}
