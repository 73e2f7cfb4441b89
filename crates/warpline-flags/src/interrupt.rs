//! Ctrl-C and SIGTERM: the first asks for an orderly stop, and the second exits.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};
use signal_hook::iterator::Signals;

use super::exit::{Failure, Status};
use warpline_kernel::StopHandle;

/// `timeout` and its kin signal a process and then its group. Signals this close count as one.
const ECHO_TIME: Duration = Duration::from_millis(100);

/// Handlers cannot be removed, so one thread serves the process for good.
struct Watch {
    has_thread: bool,
    stop: Option<StopHandle>,
    first_signal: Option<Instant>,
}

fn watch() -> MutexGuard<'static, Watch> {
    static WATCH: Mutex<Watch> =
        Mutex::new(Watch { has_thread: false, stop: None, first_signal: None });
    WATCH.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, the first signal uses a stop handle.
pub(super) struct Interrupt(());

impl Interrupt {
    pub(super) fn catch(stop: &StopHandle) -> Result<Self, Failure> {
        let mut watch = watch();
        if !watch.has_thread {
            start_thread()
                .map_err(|error| Failure::failed(format!("cannot catch signals: {error}")))?;
        }
        *watch = Watch { has_thread: true, stop: Some(stop.clone()), first_signal: None };
        Ok(Self(()))
    }

    /// The status of a command that has not failed.
    pub(super) fn status(&self) -> Status {
        if watch().first_signal.is_some() { Status::Interrupted } else { Status::Done }
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        watch().stop = None;
    }
}

fn start_thread() -> io::Result<()> {
    // A launcher passes SIGUSR1 on to the ranks without following it with a kill.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGUSR1])?;
    let listen = move || signals.forever().for_each(|_| react(&mut watch()));
    thread::Builder::new().name("warpline-signals".into()).spawn(listen).map(drop)
}

fn react(watch: &mut Watch) {
    match (&watch.stop, watch.first_signal) {
        (Some(stop), None) => {
            watch.first_signal = Some(Instant::now());
            stop.stop();
        }
        (_, Some(first)) if first.elapsed() < ECHO_TIME => {}
        // This flushes nothing, because a write that never returns may be what is wrong.
        _ => signal_hook::low_level::exit(Status::Interrupted as i32),
    }
}
