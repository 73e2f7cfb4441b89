//! A run's link to its caller: output, progress reports and the stop handle.

use std::time::{Duration, Instant};

use super::Progress;
use super::logs::Logs;
use crate::model::Error;
use crate::runtime::StopHandle;
use crate::runtime::output::Sink;

const FLUSH_PERIOD: Duration = Duration::from_millis(4);
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

pub(crate) type ProgressCallback<'a> = Box<dyn FnMut(&Progress) + 'a>;

/// A run's output sink, logs, stop handle and progress callback. It stays on the thread that called
/// `run`, so writers and callbacks need not be `Send`.
pub(crate) struct Outlet<'a> {
    pub(crate) sink: Box<dyn Sink + 'a>,
    pub(crate) stop: StopHandle,
    pub(crate) logs: Logs,
    callback: Option<ProgressCallback<'a>>,
    flush_due: Instant,
    progress_due: Instant,
}

impl<'a> Outlet<'a> {
    pub(crate) fn new(
        sink: Box<dyn Sink + 'a>,
        stop: StopHandle,
        callback: Option<ProgressCallback<'a>>,
    ) -> Self {
        let (now, logs) = (Instant::now(), Logs::default());
        Self { sink, stop, logs, callback, flush_due: now, progress_due: now + PROGRESS_PERIOD }
    }

    /// Flushes the output and reports `progress`, each if it is due.
    pub(super) fn pass_on(
        &mut self,
        now: Instant,
        progress: Option<Progress>,
    ) -> Result<(), Error> {
        if now >= self.flush_due {
            self.flush_due = now + FLUSH_PERIOD;
            self.sink.flush()?;
        }
        if let (Some(callback), Some(progress)) = (&mut self.callback, progress)
            && now >= self.progress_due
        {
            self.progress_due = now + PROGRESS_PERIOD;
            callback(&progress);
        }
        Ok(())
    }

    /// Delivers the remaining output, and returns `outcome`. An output error takes precedence over
    /// any other, since that output came before whatever ended the run.
    pub(crate) fn close<T>(mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        match (outcome, self.sink.finish()) {
            (Err(error @ Error::Output { .. }), _) | (_, Err(error)) => Err(error),
            (outcome, Ok(())) => outcome,
        }
    }
}
