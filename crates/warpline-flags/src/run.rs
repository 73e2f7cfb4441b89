//! One run from the command line: check the flags, open what they name, run, and report.

use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use clap::ValueEnum;
use warpline_kernel::internal::{self, RunOptions, SaveFailure};
use warpline_kernel::output::Forwarder;
use warpline_kernel::{Cluster, Engine};

use crate::destination::{Destination, cannot_write};
use crate::exit::{self, Failure, Status};
use crate::flags::{Flags, Switch};
use crate::interrupt::Interrupt;
use crate::logs::Logs;
use crate::outcome::RunInfo;
use crate::reporter::Reporter;
use crate::screen::Screen;
use crate::simulation::{AnySimulation, Launch, Streams};
use crate::values::Output;
use crate::{files, ranks};

/// How long a rank lets another report a frozen one, before its own exit makes the launcher end both.
const REPORTING_TIME: Duration = Duration::from_secs(2);

/// A simulation, and what the command line knows about its model.
pub(crate) struct Job<'a> {
    pub(crate) name: &'a str,
    pub(crate) simulation: Box<dyn AnySimulation + 'a>,
    /// Whether its events can be sent to other ranks.
    pub(crate) is_portable: bool,
}

/// Runs `job` as `flags` say, prints any error, and returns the exit status.
pub(crate) fn run(flags: &Flags, job: Job<'_>) -> ExitCode {
    // A launcher may kill all ranks when one exits. Dropping the cluster lets the other ranks exit,
    // so it must live until the error has been printed.
    let mut cluster = None;
    let checked_run = || {
        flags.check_conflicts()?;
        if flags.cluster == Switch::Auto {
            cluster = ranks::join(job.is_portable, flags.rank_timeout)?;
        }
        // A rank that has joined tells the others of its refusal, by dropping the cluster.
        files::check(flags)?;
        run_rank(flags, job, cluster.clone())
    };
    exit::finish(checked_run())
}

fn run_rank(flags: &Flags, job: Job<'_>, cluster: Option<Cluster>) -> Result<Status, Failure> {
    let until = flags.until.as_ref().map(|until| until.time(job.simulation.counts_ticks()));
    let until = until.transpose().map_err(Failure::bad_input)?;
    let is_root = cluster.as_ref().is_none_or(|cluster| cluster.rank() == 0);
    let (save, save_every, resume) = (flags.save.clone(), flags.save_every, flags.resume.clone());
    let options = RunOptions { save, save_every, resume, cluster, ..RunOptions::default() };
    let logs = Logs::new(flags, job.simulation.lps(), job.simulation.counts_ticks())?;
    let launch = Launch { until, options, logs, streams: None, progress: None };
    if is_root { run_root(flags, job, launch) } else { run_silently(flags, job, launch) }
}

/// Runs as rank 0, or as the only process.
fn run_root(flags: &Flags, job: Job<'_>, mut launch: Launch) -> Result<Status, Failure> {
    let stop = job.simulation.stop_handle();
    let save_failure = launch.options.save_failure.insert(SaveFailure::default()).clone();
    let mut reporter = Reporter::open(flags, run_info(flags, &job), stop.clone())?;
    let screen = reporter.screen.clone();
    launch.streams = Some(match &flags.output {
        Some(Output::Collector(address)) => Streams::Collector(connect(address, flags)?),
        _ => local_streams(flags.output_file(), &screen, &mut launch.options)?,
    });
    launch.logs.open(flags, &screen)?;
    launch.progress = Some(Box::new(move |now| screen.show(now)));

    // Signals are caught only from here on, so that one can still end the wait for a FIFO's reader
    // or for a collector.
    let interrupt = Interrupt::catch(&stop, flags.save.is_some())?;
    launch.options.recorder = reporter.begin();
    let reported = reporter.end(job.simulation.run(flags, launch));
    match (reported, save_failure.take()) {
        (reported, None) => reported.map(|()| interrupt.status()),
        (reported, Some(error)) => {
            // A full disk may have failed both the save and the statistics.
            exit::finish(reported.map(|()| Status::Failed));
            Err(error.into())
        }
    }
}

/// Runs as a rank other than 0. It opens no file and prints nothing, since rank 0 is sent its
/// output and its error. Only if rank 0 is frozen does the first rank that is not speak for it.
fn run_silently(flags: &Flags, job: Job<'_>, mut launch: Launch) -> Result<Status, Failure> {
    let interrupt = Interrupt::catch(&job.simulation.stop_handle(), flags.save.is_some())?;
    let save_failure = launch.options.save_failure.insert(SaveFailure::default()).clone();
    let cluster = launch.options.cluster.clone().expect("there are several ranks");
    let Err(error) = job.simulation.run(flags, launch) else {
        return Ok(save_failure.take().map_or(interrupt.status(), |_| Status::Failed));
    };
    let frozen = internal::frozen_ranks(&cluster);
    if (0..cluster.rank()).all(|rank| frozen.contains(&rank)) {
        return Err(error.into());
    } else if !frozen.is_empty() {
        std::thread::sleep(REPORTING_TIME);
    }
    Ok(if error.is_refusal() { Status::BadInput } else { Status::Failed })
}

fn run_info(flags: &Flags, job: &Job<'_>) -> RunInfo {
    let engine = if flags.critical_path { Engine::Sequential } else { flags.engine };
    let engine = engine.to_possible_value().unwrap_or_default().get_name().into();
    RunInfo { model: job.name.into(), engine, seed: flags.seed, lps: job.simulation.lps() }
}

fn connect(address: &str, flags: &Flags) -> Result<Forwarder, Failure> {
    Forwarder::connect(address, flags.token.read()?.as_deref()).map_err(|error| {
        match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::PermissionDenied => Failure::bad_input(error),
            _ => Failure::failed(error),
        }
    })
}

/// Opens standard error, and `file` or else standard output.
fn local_streams(
    file: Option<&Path>,
    screen: &Screen,
    options: &mut RunOptions,
) -> Result<Streams, Failure> {
    let writer =
        |destination| io::Result::<Box<dyn Write>>::Ok(Box::new(screen.writer(destination)?));
    let standard = |stream: BorrowedFd<'_>| {
        let writer = Destination::standard(stream).and_then(writer);
        writer.map_err(|error| Failure::failed(format!("cannot use a standard stream: {error}")))
    };
    let stderr = standard(io::stderr().as_fd())?;
    let stdout = match file {
        Some(path) => Destination::open(path)
            .and_then(|file| match options.save.is_some() || options.resume.is_some() {
                true => file.leave_emptying_to(options, path),
                false => Ok(file),
            })
            .and_then(writer)
            .map_err(|error| Failure::bad_input(cannot_write("--output", path, error)))?,
        None => standard(io::stdout().as_fd())?,
    };
    Ok(Streams::Local { stdout, stderr })
}
