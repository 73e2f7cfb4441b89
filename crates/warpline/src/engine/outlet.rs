//! What a run tells the outside world, and hears from it, while it goes on.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Schedule;
use crate::output::Sink;
use crate::report::{PathFinder, Recorder};
use crate::time::{Clock, NEVER};
use crate::{Error, Model, Progress, StopHandle};

const FLUSH_PERIOD: Duration = Duration::from_millis(5);
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

pub(crate) type ProgressCallback<'a> = Box<dyn FnMut(&Progress) + 'a>;

/// It stays on the thread that called `run`, so writers and callbacks need not be `Send`.
pub(crate) struct Outlet<'a> {
    pub(crate) sink: Box<dyn Sink + 'a>,
    pub(crate) stop: StopHandle,
    pub(crate) recorder: Option<Arc<Recorder>>,
    pub(crate) path_finder: Option<PathFinder>,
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
        let now = Instant::now();
        let (flush_due, progress_due) = (now, now + PROGRESS_PERIOD);
        Self { sink, stop, recorder: None, path_finder: None, callback, flush_due, progress_due }
    }

    /// Takes a sample, flushes the output and reports progress, each if it is due. `time` is a rank.
    pub(crate) fn tick<M: Model>(
        &mut self,
        now: Instant,
        schedule: &Schedule<M>,
        time: u64,
        committed_events: u64,
    ) -> Result<(), Error> {
        let stamp = |rank: u64| M::Time::from_rank(rank).into();
        let progress = (time != NEVER).then(|| Progress {
            time: stamp(time.min(schedule.until)),
            until: (schedule.until != NEVER).then(|| stamp(schedule.until)),
            committed_events,
        });
        if let Some(recorder) = &self.recorder {
            recorder.tick(now, progress.map(|progress| progress.time.as_f64()), committed_events);
        }
        self.pass_on(now, progress)
    }

    /// Flushes the output and reports `progress`, each if it is due.
    #[inline]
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

    /// Delivers the rest of the output. Any that could not be came before whatever ended the run.
    pub(crate) fn close<T>(mut self, outcome: Result<T, Error>) -> Result<T, Error> {
        match (outcome, self.sink.finish()) {
            (Err(error @ Error::Output { .. }), _) | (_, Err(error)) => Err(error),
            (outcome, Ok(())) => outcome,
        }
    }
}
