//! Why a run failed.

use std::path::PathBuf;
use std::{fmt, io};

use super::Timestamp;
use super::fault::{Fault, Location, PanicTrace};

/// Why a run failed. All output from before the failure has been written.
///
/// Its `Debug` is what a `main` that returns it prints: the message, and the [backtrace](Self::backtrace)
/// if there is one.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A handler panicked or misused its context, in `init` or in an event that committed.
    #[error("{0:#}")]
    Fault(Box<Fault>),

    /// An option of the run, or something that the model declares, makes no sense.
    #[error("{setting} {problem}")]
    #[non_exhaustive]
    InvalidSetting {
        /// What was set.
        setting: &'static str,
        /// What is wrong with it.
        problem: String,
    },

    /// Model code other than a handler panicked: the observer, say, or a `Clone`.
    #[error("{}{message}{}", preamble(during, *is_foreign), bracketed(location))]
    #[non_exhaustive]
    Panic {
        /// What was running.
        during: String,
        /// The panic's message.
        message: String,
        /// Where it happened, if known.
        location: Option<Location>,
        #[doc(hidden)]
        trace: PanicTrace,
        /// For the C APIs: the message itself says what was running.
        #[doc(hidden)]
        is_foreign: bool,
    },

    /// An event did different things in two runs from the same state.
    #[error("the model is not deterministic: LP {lp} at time {time}, {difference}")]
    #[non_exhaustive]
    Nondeterministic {
        /// The LP of the first such event.
        lp: u32,
        /// The event's time.
        time: Timestamp,
        /// The event, what differed, and the likely causes.
        difference: String,
    },

    /// Committed output could not be delivered.
    #[error("cannot write to {stream}: {source}")]
    #[non_exhaustive]
    Output {
        /// The stream, file or collector.
        stream: String,
        /// What the system said.
        source: io::Error,
    },

    /// The model needs more memory than the limit, even with no speculation.
    #[error(
        "the model does not fit in the memory limit of {:.1} MiB, even with speculation held back; \
         raise the limit or shrink the model",
        mebibytes(*limit)
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The limit, in bytes.
        limit: u64,
        /// The bytes in use when the run gave up.
        needed: u64,
    },

    /// One of several [replications](crate::Simulation::replicate) failed.
    #[error("the replication with seed {seed} failed: {source}")]
    #[non_exhaustive]
    Replication {
        /// The first seed that failed. A single run with it fails in the same way.
        seed: u64,
        /// Why.
        source: Box<Error>,
    },

    /// The system refused a thread or memory that the run needs.
    #[error("cannot get {resource}: {source}")]
    #[non_exhaustive]
    Resource {
        /// What was asked for.
        resource: String,
        /// What the system said.
        source: io::Error,
    },

    /// The run could not be saved. The last good file is still there.
    #[error("cannot save to {path:?}: {source}")]
    #[non_exhaustive]
    Save {
        /// The save file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
        /// What [`Model::finish`](crate::Model::finish) recorded, if this was the run's last save.
        results: Option<Box<super::Results>>,
    },

    /// The file to resume from was refused. Nothing was run.
    #[error("cannot resume from {path:?}: {problem}")]
    #[non_exhaustive]
    Resume {
        /// The save file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },

    /// A state or an event could not be serialised, or read back: see [`Portable`](crate::Portable).
    #[error("a state or an event does not survive being serialised with postcard: {problem}")]
    #[non_exhaustive]
    Encoding {
        /// What the serialiser said.
        problem: String,
    },

    /// Another rank of the cluster failed.
    #[error("on rank {rank}: {message}")]
    #[non_exhaustive]
    Rank {
        /// That rank.
        rank: usize,
        /// Its error.
        message: String,
        #[doc(hidden)]
        is_refusal: bool,
    },
}

impl Error {
    /// Whether the settings or the input were at fault, on any rank, so that nothing was run.
    pub fn is_refusal(&self) -> bool {
        matches!(
            self,
            Self::InvalidSetting { .. } | Self::Resume { .. } | Self::Rank { is_refusal: true, .. }
        )
    }

    /// The stack at the panic that ended the run, if `RUST_BACKTRACE` was set.
    pub fn backtrace(&self) -> Option<String> {
        match self {
            Self::Fault(fault) => fault.trace.text(),
            Self::Panic { trace, .. } => trace.text(),
            Self::Replication { source, .. } => source.backtrace(),
            _ => None,
        }
    }

    pub(crate) fn invalid(setting: &'static str, problem: impl Into<String>) -> Self {
        Self::InvalidSetting { setting, problem: problem.into() }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")?;
        self.backtrace().iter().try_for_each(|frames| write!(f, "\nstack backtrace:\n{frames}"))
    }
}

fn preamble(during: &str, is_foreign: bool) -> String {
    if is_foreign { String::new() } else { format!("panic in {during}: ") }
}

fn bracketed(location: &Option<Location>) -> String {
    location.as_ref().map(|location| format!(" ({location})")).unwrap_or_default()
}

fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}
