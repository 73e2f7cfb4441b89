//! The options that write the event log and the series.

use std::fmt::Debug;
use std::io::Write;
use std::path::PathBuf;

use super::Simulation;
use super::logs::{EVENT_LOG, Log, SERIES_CSV};
use crate::model::Model;

impl<'a, M: Model<Event: Debug>> Simulation<'a, M> {
    /// Writes one line of JSON to `writer` for each committed event, in order. The bytes are the same
    /// on every engine, as long as the events' `Debug` text is.
    ///
    /// ```text
    /// {"time":2.5,"lp":1,"sender":0,"event":"Arrival { size: 3 }"}
    /// ```
    ///
    /// The sender of an [injected](crate::PausedRun::inject) event is `null`. An event that fails is the
    /// last line. On a cluster every rank must ask for the log, and rank 0 writes it.
    pub fn with_event_log(mut self, writer: impl Write + 'a) -> Self {
        self.options.logs.events =
            Some(Log::to_writer(EVENT_LOG, writer, &mut self.options.streams));
        self.with_event_text()
    }

    /// Writes the [event log](Self::with_event_log) to the file at `path`, which is treated as a file of
    /// the model's: a [resumed](Self::with_resume) run cuts it back to the save point and adds to it,
    /// and a [forwarder](Self::with_forwarder) sends it to the collector.
    pub fn with_event_log_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.logs.events = Some(Log::to_file(EVENT_LOG, path.into()));
        self.with_event_text()
    }

    /// Keeps in the [event log](Self::with_event_log) only the events for whose LP and time `filter`
    /// returns true. It is also asked about events that are undone, so it must depend on nothing else.
    pub fn with_event_filter(mut self, filter: impl Fn(u32, M::Time) -> bool + Sync + 'a) -> Self {
        self.watcher.filter = Some(Box::new(filter));
        self
    }

    /// Lets a [fault](crate::Fault::event) quote the `Debug` text of its event. It costs nothing until
    /// an event fails.
    pub fn with_event_text(mut self) -> Self {
        self.watcher.describe = Some(|event| event);
        self
    }
}

impl<'a, M: Model> Simulation<'a, M> {
    /// Writes every point that the observer [records](crate::Snapshot::record) to `writer`, as CSV with
    /// the columns `time`, `series` and `value`. A [resumed](Self::with_resume) run writes no header.
    pub fn with_series_csv(mut self, writer: impl Write + 'a) -> Self {
        self.options.logs.csv = Some(Log::to_writer(SERIES_CSV, writer, &mut self.options.streams));
        self
    }

    /// Writes the [CSV of the series](Self::with_series_csv) to the file at `path`, which is treated as
    /// that of [`with_event_log_file`](Self::with_event_log_file).
    pub fn with_series_csv_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.logs.csv = Some(Log::to_file(SERIES_CSV, path.into()));
        self
    }
}
