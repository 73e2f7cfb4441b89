//! The options that need a model's states and events as bytes.

use std::path::PathBuf;
use std::time::Duration;

use super::{Cluster, Simulation};
use crate::model::Model;
use crate::model::portable::{Codec, Portable};

impl<M: Portable> Simulation<'_, M> {
    /// Writes the committed state to `path` when the run ends or is interrupted, unless it fails.
    /// The file is replaced atomically, so a kill at any moment leaves the last good one.
    ///
    /// An interrupted run that saves omits the output of [`Model::finish`]. The resumed run that
    /// completes the simulation prints it.
    pub fn with_save(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.save.save = Some(path.into());
        self.with_codec()
    }

    /// Also [saves](Self::with_save) each time that the run has gone on for another `period`.
    pub fn with_save_every(mut self, period: Duration) -> Self {
        self.options.save.period = Some(period);
        self.with_codec()
    }

    /// Goes on from a saved run of the same [identity](Portable::identity) and seed, on any engine
    /// and any number of threads or ranks. The files that it wrote are cut back to the save point.
    pub fn with_resume(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.save.resume = Some(path.into());
        self.with_codec()
    }

    /// Runs as one rank of `cluster`, on the optimistic or the conservative engine. Every rank must
    /// do so with the same model and options, but for its threads and its memory.
    ///
    /// Rank 0 writes all output, and is the only one that reads or writes a save file. Every rank
    /// gets the same report, but for the [states](crate::Report::own_states).
    pub fn with_cluster(mut self, cluster: &Cluster) -> Self {
        self.options.cluster = (cluster.ranks() > 1).then(|| cluster.clone());
        self.with_codec()
    }

    fn with_codec(mut self) -> Self {
        self.codec = Some(Codec::new);
        self
    }
}

impl<M: Model> Simulation<'_, M> {
    /// Sends the model's standard output to the file at `path`. The run empties it at its start, or
    /// cuts it back to the save point if it [resumes](Self::with_resume) the run that wrote it.
    pub fn with_stdout_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.streams.set_stdout_file(self.options.save.stdout.insert(path.into()).clone());
        self
    }
}
