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
    /// When the engine should pause, so that the run can be saved.
    pub(crate) next_save: Option<Instant>,
    pub(crate) recorder: Option<Arc<Recorder>>,
    /// The recorder counts only the events after these.
    pub(crate) resumed_events: u64,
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
        Self {
            sink,
            stop,
            next_save: None,
            recorder: None,
            resumed_events: 0,
            path_finder: None,
            callback,
            flush_due: now,
            progress_due: now + PROGRESS_PERIOD,
        }
    }

    pub(crate) fn is_to_pause(&self, now: Instant) -> bool {
        self.stop.is_stopped() || self.next_save.is_some_and(|due| now >= due)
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
            let events = committed_events.saturating_sub(self.resumed_events);
            recorder.tick(now, progress.map(|progress| progress.time.as_f64()), events);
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
