//! Reporting on a run: progress while it goes, and then the summary, the statistics and the page.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use warpline_kernel::internal::{Recorder, Target};
use warpline_kernel::{Error, Replications, StopHandle, internal};

use crate::destination::{Document, cannot_write};
use crate::exit::Failure;
use crate::flags::Flags;
use crate::outcome::{Outcome, RunInfo};
use crate::replications::ReplicationsOutcome;
use crate::screen::Screen;
use crate::simulation::Finished;
use crate::{files, page, statistics, summary, text};

/// A file to write at the end: its flag, its path as given, and its checked destination.
type Reserved<'a> = (&'static str, &'a Path, Document);

pub(crate) struct Reporter<'a> {
    flags: &'a Flags,
    info: RunInfo,
    pub(crate) screen: Screen,
    statistics: Option<Reserved<'a>>,
    report: Option<Reserved<'a>>,
    recorder: Option<Arc<Recorder>>,
    start: Instant,
}

impl<'a> Reporter<'a> {
    /// Checks the files that are written at the end.
    pub(crate) fn open(flags: &'a Flags, info: RunInfo, stop: StopHandle) -> Result<Self, Failure> {
        let reserve = |flag, path: &'a Option<PathBuf>| {
            let Some(path) = path.as_deref() else { return Ok(None) };
            let document = Document::reserve(flag, path, || files::check_distinct(flags));
            document.map(|document| Some((flag, path, document)))
        };
        let statistics = reserve("--stats", &flags.stats)?;
        let report = reserve("--report", &flags.report)?;
        let unit = if flags.replications.is_some() { "replications" } else { "time" };
        let (screen, start) = (Screen::new(flags.quiet, unit, stop), Instant::now());
        Ok(Self { flags, info, screen, statistics, report, recorder: None, start })
    }

    /// Starts the clock, and returns the recorder that the run is to feed.
    pub(crate) fn begin(&mut self) -> Option<Arc<Recorder>> {
        self.start = Instant::now();
        self.recorder = self.report.is_some().then(|| Arc::new(Recorder::new(self.info.lps)));
        self.recorder.clone()
    }

    /// Writes the statistics and the report page and prints the summary, unless the run failed.
    pub(crate) fn end(self, finished: Result<Finished, Error>) -> Result<(), Failure> {
        self.screen.clear();
        match finished {
            Ok(Finished::Run(outcome)) => self.end_run(&outcome),
            Ok(Finished::Replications { replications, count, threads }) => {
                self.end_replications(replications, count, threads)
            }
            Err(error) => {
                self.screen.end_line();
                Err(self.failure(error))
            }
        }
    }

    fn end_run(self, outcome: &Outcome) -> Result<(), Failure> {
        let page = self.recorder.as_ref().map(|recorder| {
            let recording = recorder.finish(outcome.end_time.as_f64(), outcome.new_events());
            let (flags, info) = (self.flags, &self.info);
            page::html(&page::Run { flags, info, outcome, recording: &recording })
        });
        if self.flags.series_csv.is_some() && outcome.series.is_empty() {
            self.screen.end_line();
            text::warn(
                "--series-csv got no points, since the model recorded no series in this run; \
                 its observer records one with `snapshot.record`",
            );
        }
        let json = statistics::json(outcome, &self.info);
        let summary = summary::summary(outcome, &self.info);
        self.publish(&json, &page.unwrap_or_default(), &summary)
    }

    fn end_replications(
        self,
        replications: Replications,
        count: usize,
        threads: usize,
    ) -> Result<(), Failure> {
        let (wall_time, peak_memory_bytes) = (self.start.elapsed(), internal::peak_memory_bytes());
        let outcome =
            ReplicationsOutcome { replications, count, threads, wall_time, peak_memory_bytes };
        let json = self.statistics.as_ref().map(|_| outcome.json(&self.info));
        let summary = outcome.summary(&self.info);
        self.publish(&json.unwrap_or_default(), "", &summary)
    }

    fn failure(&self, error: Error) -> Failure {
        match (error, self.flags.output_file()) {
            // The run knows the file of `--output` only as its standard output.
            (Error::Output { stream, source, .. }, Some(path))
                if stream == Target::Stdout.to_string() =>
            {
                Failure::failed(cannot_write("--output", path, source))
            }
            (error, _) => error.into(),
        }
    }

    /// Writes the files and then prints the summary. If one file fails, the rest is still done.
    fn publish(self, json: &str, page: &str, summary: &str) -> Result<(), Failure> {
        let write = |(file, text): (Option<Reserved<'_>>, &str)| {
            let (flag, path, document) = file?;
            document.write(text).err().map(|error| cannot_write(flag, path, error))
        };
        let documents = [(self.statistics, json), (self.report, page)];
        let problems: Vec<_> = documents.into_iter().filter_map(write).collect();
        if !self.flags.quiet && !self.screen.is_reader_gone() {
            self.screen.end_line();
            text::say(summary);
        }
        if problems.is_empty() {
            return Ok(());
        }
        self.screen.end_line();
        Err(Failure::failed(problems.join("\n")))
    }
}
