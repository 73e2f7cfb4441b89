//! What a run tells the outside world, and hears from it, while it goes on.

use std::time::{Duration, Instant};

use super::Schedule;
use crate::output::Sink;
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
            callback,
            flush_due: now,
            progress_due: now + PROGRESS_PERIOD,
        }
    }

    pub(crate) fn is_to_pause(&self, now: Instant) -> bool {
        self.stop.is_stopped() || self.next_save.is_some_and(|due| now >= due)
    }

    /// Flushes the output and reports progress, each if it is due. `time` is a rank.
    pub(crate) fn tick<M: Model>(
        &mut self,
        now: Instant,
        schedule: &Schedule<M>,
        time: u64,
        committed_events: u64,
    ) -> Result<(), Error> {
        if now >= self.flush_due {
            self.flush_due = now + FLUSH_PERIOD;
            self.sink.flush()?;
        }
        if let Some(callback) =
            self.callback.as_mut().filter(|_| now >= self.progress_due && time != NEVER)
        {
            self.progress_due = now + PROGRESS_PERIOD;
            let stamp = |rank: u64| M::Time::from_rank(rank).into();
            let until = (schedule.until != NEVER).then(|| stamp(schedule.until));
            callback(&Progress { time: stamp(time.min(schedule.until)), until, committed_events });
        }
        Ok(())
    }
}
