//! What surrounds a run on the command line: its files, the screen, and what is said at its end.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use super::destination::{Document, cannot_write};
use super::exit::Failure;
use super::outcome::{Outcome, Setup};
use super::replications::Study;
use super::screen::Screen;
use super::values::Output;
use super::{Flags, page, statistics, summary, text};
use warpline_kernel::internal::Recorder;
use warpline_kernel::internal::Target;
use warpline_kernel::{Error, Replications, StopHandle, internal};

/// The flag that names a document, its value, and the place that has been checked.
type Reserved<'a> = (&'static str, &'a Path, Document);

pub(super) struct Session<'a> {
    flags: &'a Flags,
    setup: Setup,
    pub(super) screen: Screen,
    pub(super) output_file: Option<&'a Path>,
    statistics: Option<Reserved<'a>>,
    report: Option<Reserved<'a>>,
    recorder: Option<Arc<Recorder>>,
    start: Instant,
}

impl<'a> Session<'a> {
    /// Checks the files that are written at the end.
    pub(super) fn open(flags: &'a Flags, setup: Setup, stop: StopHandle) -> Result<Self, Failure> {
        let output_file = match &flags.output {
            Some(Output::File(path)) => Some(path.as_path()),
            _ => None,
        };
        let files = [
            ("--stats", flags.stats.as_deref()),
            ("--report", flags.report.as_deref()),
            ("--output", output_file),
        ];
        let reserve = |index: usize| {
            let (flag, Some(path)) = files[index] else { return Ok(None) };
            Document::reserve(flag, path, &files[index + 1..]).map(|file| Some((flag, path, file)))
        };
        let (statistics, report) = (reserve(0)?, reserve(1)?);
        let unit = if flags.replications.is_some() { "replications" } else { "time" };
        let (screen, start) = (Screen::new(flags.quiet, unit, stop), Instant::now());
        Ok(Self { flags, setup, screen, output_file, statistics, report, recorder: None, start })
    }

    /// Starts the clock, and returns the recorder that the run is to feed.
    pub(super) fn begin(&mut self) -> Option<Arc<Recorder>> {
        self.start = Instant::now();
        self.recorder = self.report.is_some().then(|| Arc::new(Recorder::new(self.setup.lps)));
        self.recorder.clone()
    }

    pub(super) fn end_run(self, outcome: Result<Outcome, Error>) -> Result<(), Failure> {
        let outcome = self.accept(outcome)?;
        let page = self.recorder.as_ref().map(|recorder| {
            let recording = recorder.finish(outcome.end_time.as_f64(), outcome.new_events());
            let (flags, setup) = (self.flags, &self.setup);
            page::html(&page::Run { flags, setup, outcome: &outcome, recording: &recording })
        });
        let json = statistics::json(&outcome, &self.setup);
        let summary = summary::summary(&outcome, &self.setup);
        self.publish(&json, &page.unwrap_or_default(), &summary)
    }

    pub(super) fn end_replications(
        self,
        outcome: Result<Replications, Error>,
        count: usize,
        threads: usize,
    ) -> Result<(), Failure> {
        let replications = self.accept(outcome)?;
        let (wall_time, peak_memory_bytes) = (self.start.elapsed(), internal::peak_memory_bytes());
        let study = Study { replications, count, threads, wall_time, peak_memory_bytes };
        let json = self.statistics.as_ref().map(|_| study.json(&self.setup));
        let summary = study.summary(&self.setup);
        self.publish(&json.unwrap_or_default(), "", &summary)
    }

    fn accept<T>(&self, outcome: Result<T, Error>) -> Result<T, Failure> {
        self.screen.clear();
        outcome.inspect_err(|_| self.screen.end_line()).map_err(|error| {
            match (error, self.output_file) {
                // The run knows the file of `--output` only as its standard output.
                (Error::Output { stream, source, .. }, Some(path))
                    if stream == Target::Stdout.to_string() =>
                {
                    Failure::failed(cannot_write("--output", path, source))
                }
                (error, _) => error.into(),
            }
        })
    }

    /// The files come first, as they matter more, but no failure of one costs anything else.
    fn publish(self, json: &str, page: &str, summary: &str) -> Result<(), Failure> {
        let write = |(file, text): (Option<Reserved<'_>>, &str)| {
            let (flag, path, document) = file?;
            document.write(text).err().map(|error| cannot_write(flag, path, error))
        };
        let documents = [(self.statistics, json), (self.report, page)];
        let problems: Vec<_> = documents.into_iter().filter_map(write).collect();
        if !self.flags.quiet && !self.screen.is_hung_up() {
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
