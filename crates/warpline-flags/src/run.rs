//! One run from the command line: open what the flags name, run, and report.

use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use super::destination::{Destination, cannot_write};
use super::exit::{Failure, Status};
use super::interrupt::Interrupt;
use super::outcome::{Outcome, Setup};
use super::screen::Screen;
use super::session::Session;
use super::values::Output;
use super::{Flags, ranks};
use warpline_kernel::internal::{self, RunOptions};
use warpline_kernel::output::Forwarder;
use warpline_kernel::{Cluster, Model, Simulation};

pub(super) fn run<M: Model>(
    flags: &Flags,
    mut simulation: Simulation<'static, M>,
    cluster: Option<Cluster>,
    setup: Setup,
) -> Result<Status, Failure> {
    let (save, save_every, resume) = (flags.save.clone(), flags.save_every, flags.resume.clone());
    let mut options = RunOptions { save, save_every, resume, cluster, ..RunOptions::default() };
    if options.cluster.as_ref().is_some_and(|cluster| cluster.rank() > 0) {
        internal::configure(&mut simulation, options);
        return ranks::follow(simulation);
    }
    let stop = internal::stop_handle(&simulation);
    let mut session = Session::open(flags, setup, stop.clone())?;
    let screen = session.screen.clone();
    let simulation = match &flags.output {
        Some(Output::Collector(address)) => simulation.with_forwarder(connect(address, flags)?),
        _ => with_local_output(simulation, session.output_file, &screen, &mut options)?,
    };
    let mut simulation = simulation.with_progress(move |now| screen.show(now));

    // Until now a signal has ended the process, even in the wait for a FIFO or a collector.
    let interrupt = Interrupt::catch(&stop)?;
    options.recorder = session.begin();
    internal::configure(&mut simulation, options);
    if let Some(count) = flags.replications {
        let threads = internal::replication_threads(&mut simulation, count);
        session.end_replications(simulation.replicate(count.get()), count.get(), threads)?;
    } else {
        session.end_run(simulation.run().map(Outcome::from))?;
    }
    Ok(interrupt.status())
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
    options: &mut RunOptions,
) -> Result<Simulation<'static, M>, Failure> {
    let standard = |stream: BorrowedFd<'_>| {
        let writer = Destination::standard(stream).and_then(|stream| screen.writer(stream));
        writer.map_err(|error| Failure::failed(format!("cannot use a standard stream: {error}")))
    };
    let stderr = standard(io::stderr().as_fd())?;
    let stdout = match file {
        Some(path) => Destination::open(path)
            .and_then(|file| match options.save.is_some() || options.resume.is_some() {
                true => file.leave_emptying_to(options, path),
                false => Ok(file),
            })
            .and_then(|file| screen.writer(file))
            .map_err(|error| Failure::bad_input(cannot_write("--output", path, error)))?,
        None => standard(io::stdout().as_fd())?,
    };
    Ok(simulation.with_stdout(stdout).with_stderr(stderr))
}
