//! Ctrl-C, SIGTERM and SIGUSR1: the first asks for an orderly stop, and the second exits. While a
//! run still has to write its save, only Ctrl-C counts as the second.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};
use signal_hook::iterator::Signals;
use warpline_kernel::StopHandle;

use crate::exit::{Failure, Status};

/// Tools such as `timeout` signal a process and then its group, so signals that arrive this close
/// together count as one.
const DUPLICATE_TIME: Duration = Duration::from_millis(100);

/// Shared with the signal thread. Signal handlers cannot be removed, so that thread is started once
/// and lives as long as the process.
struct SignalState {
    has_thread: bool,
    stop: Option<StopHandle>,
    first_signal: Option<Instant>,
    /// Whether the command writes a save when it is stopped.
    saves: bool,
}

fn signal_state() -> MutexGuard<'static, SignalState> {
    static STATE: Mutex<SignalState> =
        Mutex::new(SignalState { has_thread: false, stop: None, first_signal: None, saves: false });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While this lives, the first signal stops the command through its stop handle.
pub(crate) struct Interrupt(());

impl Interrupt {
    pub(crate) fn catch(stop: &StopHandle, saves: bool) -> Result<Self, Failure> {
        let mut state = signal_state();
        if !state.has_thread {
            start_thread()
                .map_err(|error| Failure::failed(format!("cannot catch signals: {error}")))?;
        }
        *state =
            SignalState { has_thread: true, stop: Some(stop.clone()), first_signal: None, saves };
        Ok(Self(()))
    }

    /// The status of a command that has not failed.
    pub(crate) fn status(&self) -> Status {
        if signal_state().first_signal.is_some() { Status::Interrupted } else { Status::Done }
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        signal_state().stop = None;
    }
}

fn start_thread() -> io::Result<()> {
    // A launcher passes SIGUSR1 on to the ranks without following it with a kill.
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGUSR1])?;
    let listen = move || signals.forever().for_each(|signal| react(signal, &mut signal_state()));
    thread::Builder::new().name("warpline-signals".into()).spawn(listen).map(drop)
}

fn react(signal: i32, state: &mut SignalState) {
    match (&state.stop, state.first_signal) {
        (Some(stop), None) => {
            state.first_signal = Some(Instant::now());
            stop.stop();
        }
        (_, Some(first)) if first.elapsed() < DUPLICATE_TIME => {}
        // Slurm may send SIGTERM twice at a time limit, and follows it with SIGKILL in any case.
        (Some(_), Some(_)) if state.saves && signal != SIGINT => {}
        // Exit without flushing: a blocked write may be the reason that the stop has not finished.
        _ => signal_hook::low_level::exit(Status::Interrupted as i32),
    }
}
