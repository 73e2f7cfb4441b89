//! Sharing the terminal between the model's output and the progress bar, and noticing when the
//! reader of that output has left.

use std::cell::RefCell;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::rc::Rc;
use std::time::{Duration, Instant};

use warpline_kernel::{Progress, StopHandle};

use crate::destination::{Destination, is_same_file};
use crate::progress::ProgressDisplay;
use crate::text;

/// The bar returns only after this long without output, or it would flicker.
const QUIET_TIME: Duration = Duration::from_millis(300);

/// The terminal, as the progress bar and the model's writers share it. Clones refer to the same
/// state.
#[derive(Clone)]
pub(crate) struct Screen(Rc<RefCell<State>>);

struct State {
    progress: Option<ProgressDisplay>,
    last_output: Option<Instant>,
    /// Whether the model has left a line unfinished, which the bar would overwrite.
    is_mid_line: bool,
    is_reader_gone: bool,
    stop: StopHandle,
}

/// How a stream of the model relates to standard error.
#[derive(Clone, Copy)]
enum Route {
    /// It goes to the same place.
    Shared,
    /// It goes to a program, such as `tee`, which may write to the terminal at any time.
    Piped,
    /// It goes to a file or device that cannot disturb the bar.
    Separate,
}

impl Screen {
    /// `stop` ends the run when the reader of a standard stream closes its pipe. `unit` is what
    /// progress counts.
    pub(crate) fn new(quiet: bool, unit: &'static str, stop: StopHandle) -> Self {
        let progress = (!quiet && io::stderr().is_terminal()).then(|| ProgressDisplay::new(unit));
        let state =
            State { progress, last_output: None, is_mid_line: false, is_reader_gone: false, stop };
        Self(Rc::new(RefCell::new(state)))
    }

    /// A writer for the model's output that keeps the bar out of its way.
    pub(crate) fn writer(&self, destination: Destination) -> io::Result<impl Write + use<>> {
        let own = destination.file().metadata()?;
        let stderr = Destination::standard(io::stderr().as_fd())?.file().metadata()?;
        let both_are_terminals = destination.file().is_terminal() && io::stderr().is_terminal();
        let route = if both_are_terminals || is_same_file(&own, &stderr) {
            Route::Shared
        } else if own.file_type().is_fifo() || own.file_type().is_socket() {
            Route::Piped
        } else {
            Route::Separate
        };
        Ok(Writer { screen: self.clone(), destination, route })
    }

    pub(crate) fn show(&self, progress: &Progress) {
        let state = &mut *self.0.borrow_mut();
        let is_quiet = state.last_output.is_none_or(|last| last.elapsed() >= QUIET_TIME);
        if let Some(display) = state.progress.as_mut().filter(|_| is_quiet && !state.is_mid_line) {
            display.show(progress);
        }
    }

    /// Removes the bar for the rest of the run.
    pub(crate) fn clear(&self) {
        self.0.borrow_mut().progress.take().iter_mut().for_each(ProgressDisplay::hide);
    }

    /// Makes sure that the next message starts a line.
    pub(crate) fn end_line(&self) {
        if std::mem::take(&mut self.0.borrow_mut().is_mid_line) {
            text::say("");
        }
    }

    /// Whether the reader of a standard stream has left.
    pub(crate) fn is_reader_gone(&self) -> bool {
        self.0.borrow().is_reader_gone
    }
}

struct Writer {
    screen: Screen,
    destination: Destination,
    route: Route,
}

impl Write for Writer {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if matches!(self.route, Route::Piped) {
            self.screen.clear();
        }
        let state = &mut *self.screen.0.borrow_mut();
        if let (Route::Shared, Some(&last)) = (self.route, data.last()) {
            state.progress.iter_mut().for_each(ProgressDisplay::hide);
            state.last_output = Some(Instant::now());
            state.is_mid_line = last != b'\n';
        }
        match self.destination.write(data) {
            // Stopping, unlike failing, leaves the model's other streams and the statistics whole.
            Err(error) if self.destination.is_reader_gone(&error) => {
                state.is_reader_gone = true;
                state.stop.stop();
                Ok(data.len())
            }
            written => written,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.destination.flush()
    }
}
