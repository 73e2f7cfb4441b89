//! The event log and the series: where they go, and the CSV of the series.
//!
//! Both are written as the model's own streams are. So a file of either is cut back to the save point
//! when a run resumes. If it is not a file of the saved run, its text is kept beside it.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use indexmap::IndexMap;

use super::save::{SaveOptions, is_same_file};
use crate::model::output::{Action, Frame, Stream, frame, point};
use crate::model::stats::TimeSeries;
use crate::model::{Error, Timestamp};
use crate::runtime::output::{LocalStreams, Sink};

/// The first line of the CSV of the series.
pub const CSV_HEADER: &[u8] = b"time,series,value\n";
/// What messages and streams call the two logs.
pub(super) const EVENT_LOG: &str = "the event log";
pub(super) const SERIES_CSV: &str = "the CSV of the series";

/// Where one log goes.
pub(super) struct Log {
    name: &'static str,
    /// Without one, the log goes to the caller's writer.
    path: Option<PathBuf>,
    pub(super) stream: Stream,
}

impl Log {
    pub(super) fn to_writer<'a>(
        name: &'static str,
        writer: impl Write + 'a,
        streams: &mut LocalStreams<'a>,
    ) -> Self {
        streams.set_named(name, writer);
        Self { name, path: None, stream: Stream::named(name) }
    }

    pub(super) fn to_file(name: &'static str, path: PathBuf) -> Self {
        Self { name, stream: Stream::file(&path.to_string_lossy()), path: Some(path) }
    }

    /// Makes sure that the file can be written and is none of the `others`, and leaves it as it was.
    fn check(&self, others: &[(&str, PathBuf)]) -> Result<(), Error> {
        let Some(path) = &self.path else { return Ok(()) };
        let refuse = |problem: String| Error::invalid(self.name, format!("{path:?} {problem}"));
        let existed = path.exists();
        if path.to_str().is_none() {
            return Err(refuse("needs a path that is UTF-8".into()));
        } else if existed && !path.is_file() && !path.is_dir() {
            // Opening a FIFO would wait, and a device has nothing to lose.
            return Ok(());
        }
        let opened = File::options().append(true).create(true).open(path);
        opened.map_err(|error| refuse(format!("cannot be written: {error}")))?;
        let clash = others.iter().find(|(_, other)| is_same_file(path, other));
        if !existed {
            _ = path.canonicalize().and_then(fs::remove_file);
        }
        clash.map_or(Ok(()), |(other, _)| Err(refuse(format!("is also {other}; use another file"))))
    }

    fn apply(&self, action: Action, data: &[u8], sink: &mut dyn Sink) -> Result<(), Error> {
        sink.apply(Frame { action, target: self.stream.target(), data })
    }

    /// Empties the file unless the run `resumes`. Returns whether the log starts afresh.
    fn start(&self, resumes: bool, sink: &mut dyn Sink) -> Result<bool, Error> {
        let Some(path) = &self.path else { return Ok(!resumes) };
        let is_kept = path.metadata().is_ok_and(|old| !old.is_file() || resumes && old.len() > 0);
        self.apply(if is_kept { Action::Write } else { Action::Create }, &[], sink)?;
        Ok(!(resumes && is_kept))
    }
}

/// A run's two logs, and the series that its observer has recorded.
#[derive(Default)]
pub(crate) struct Logs {
    pub(super) events: Option<Log>,
    pub(super) csv: Option<Log>,
    series: IndexMap<String, TimeSeries>,
}

impl Logs {
    pub(super) fn paths(&self) -> Vec<PathBuf> {
        self.events.iter().chain(&self.csv).filter_map(|log| log.path.clone()).collect()
    }

    /// Refuses a file that cannot be written, or that the run also uses for something else.
    pub(super) fn check(&self, save: &SaveOptions) -> Result<(), Error> {
        let mut others = Vec::from_iter(save.stdout.clone().map(|path| ("the output file", path)));
        for path in save.save.iter().chain(&save.resume) {
            for suffix in ["", ".partial", ".notes", ".notes.partial"] {
                let mut name =
                    path.canonicalize().unwrap_or_else(|_| path.clone()).into_os_string();
                name.push(suffix);
                others.push(("a file of the save", name.into()));
            }
        }
        for log in self.events.iter().chain(&self.csv) {
            log.check(&others)?;
            others.extend(log.path.clone().map(|path| (log.name, path)));
        }
        Ok(())
    }

    /// On rank 0, once the output files are at the point that the run starts from.
    pub(super) fn start(&self, resumes: bool, sink: &mut dyn Sink) -> Result<(), Error> {
        self.events.iter().try_for_each(|log| log.start(resumes, sink).map(drop))?;
        match &self.csv {
            Some(csv) if csv.start(resumes, sink)? => csv.apply(Action::Write, CSV_HEADER, sink),
            _ => Ok(()),
        }
    }

    /// Writes the output of the observer at `time`, and takes the points of the series out of it.
    pub(super) fn write_observation(
        &mut self,
        (time, frames): (Timestamp, &[u8]),
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        for frame in frame::decode(frames) {
            let Some((name, value)) = point::decode(frame) else {
                sink.apply(frame)?;
                continue;
            };
            let series = self.series.entry(name.into()).or_insert_with(|| TimeSeries::new(name));
            series.push(time.as_f64(), value);
            if let Some(csv) = &self.csv {
                csv.apply(Action::Write, csv_row(time, name, value).as_bytes(), sink)?;
            }
        }
        Ok(())
    }

    pub(super) fn take_series(&mut self) -> Vec<TimeSeries> {
        self.series.drain(..).map(|(_, series)| series).collect()
    }
}

/// The name is quoted, and gets an apostrophe if a spreadsheet would take it for a formula.
fn csv_row(time: Timestamp, name: &str, value: f64) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']);
    let (guard, name) = (if is_formula { "'" } else { "" }, name.replace('"', "\"\""));
    let value = if value.is_finite() { Timestamp::Real(value).to_string() } else { String::new() };
    format!("{time},\"{guard}{name}\",{value}\n")
}
