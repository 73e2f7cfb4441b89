//! One run from the command line: open what the flags name, run, and report.

use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use clap::ValueEnum;

use super::destination::{Destination, Document, cannot_write};
use super::exit::{Failure, Status};
use super::interrupt::Interrupt;
use super::screen::Screen;
use super::statistics::{self, Setup};
use super::values::Output;
use super::{Flags, summary, text};
use crate::output::{Forwarder, Target};
use crate::{Error, Model, Simulation};

pub(super) fn run<M: Model>(
    flags: &Flags,
    simulation: Simulation<'static, M>,
    lps: u32,
) -> Result<Status, Failure> {
    let output_file = match &flags.output {
        Some(Output::File(path)) => Some(path.as_path()),
        _ => None,
    };
    let reserve = |path| Document::reserve("--stats", path, output_file).map(|file| (path, file));
    let statistics_file = flags.stats.as_deref().map(reserve).transpose()?;
    let stop = simulation.stop.clone();
    let screen = Screen::new(flags.quiet, stop.clone());
    let simulation = match &flags.output {
        Some(Output::Collector(address)) => simulation.with_forwarder(connect(address, flags)?),
        _ => with_local_output(simulation, output_file, &screen)?,
    };

    // Until now a signal has ended the process, even in the wait for a FIFO or a collector.
    let interrupt = Interrupt::catch(&stop)?;
    let display = screen.clone();
    let report = simulation.with_progress(move |now| display.show(now)).run();
    screen.clear();
    let report = report.map_err(|error| {
        screen.end_line();
        name_output_file(error, output_file)
    })?;

    let engine = flags.engine.to_possible_value().unwrap_or_default();
    let setup = Setup { engine: engine.get_name(), seed: flags.seed, lps };
    // The file comes first, as it matters more, but its failure must not cost the summary.
    let saved = statistics_file.map_or(Ok(()), |(path, file)| {
        let written = file.write(&statistics::json(&report, &setup));
        written.map_err(|error| Failure::failed(cannot_write("--stats", path, error)))
    });
    if !flags.quiet && !screen.is_hung_up() {
        screen.end_line();
        text::say(&summary::summary(&report, &setup));
    }
    saved.inspect_err(|_| screen.end_line()).map(|()| interrupt.status())
}

fn connect(address: &str, flags: &Flags) -> Result<Forwarder, Failure> {
    Forwarder::connect(address, flags.token.read()?.as_deref()).map_err(|error| {
        match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::PermissionDenied => Failure::bad_input(error),
            _ => Failure::failed(error),
        }
    })
}

fn with_local_output<M: Model>(
    simulation: Simulation<'static, M>,
    file: Option<&Path>,
    screen: &Screen,
) -> Result<Simulation<'static, M>, Failure> {
    let standard = |stream: BorrowedFd<'_>| {
        let writer = Destination::standard(stream).and_then(|stream| screen.writer(stream));
        writer.map_err(|error| Failure::failed(format!("cannot use a standard stream: {error}")))
    };
    let stderr = standard(io::stderr().as_fd())?;
    let stdout = match file {
        Some(path) => Destination::open(path)
            .and_then(|file| screen.writer(file))
            .map_err(|error| Failure::bad_input(cannot_write("--output", path, error)))?,
        None => standard(io::stdout().as_fd())?,
    };
    Ok(simulation.with_stdout(stdout).with_stderr(stderr))
}

/// The run knows the file of `--output` only as its standard output.
fn name_output_file(error: Error, file: Option<&Path>) -> Failure {
    match (error, file) {
        (Error::Output { stream, source }, Some(path)) if stream == Target::Stdout.to_string() => {
            Failure::failed(cannot_write("--output", path, source))
        }
        (error, _) => error.into(),
    }
}
