//! Sharing the terminal between the model's output and the progress bar, and noticing when the
//! reader of that output has left.

use std::cell::RefCell;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::FileTypeExt;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::destination::{Destination, is_same};
use super::progress::Meter;
use super::text;
use warpline_kernel::{Progress, StopHandle};

/// The bar returns only after this long without output, or it would flicker.
const CALM_TIME: Duration = Duration::from_millis(300);

/// Clones share one screen.
#[derive(Clone)]
pub(super) struct Screen(Rc<RefCell<State>>);

struct State {
    meter: Option<Meter>,
    last_output: Option<Instant>,
    /// Whether the model has left a line unfinished, which the bar would overwrite.
    is_mid_line: bool,
    is_hung_up: bool,
    stop: StopHandle,
}

/// How a stream of the model relates to standard error.
#[derive(Clone, Copy)]
enum Route {
    /// It goes to the same place.
    Shared,
    /// It goes to a program, such as `tee`, which may write to the terminal at any time.
    Piped,
    Apart,
}

impl Screen {
    /// It uses `stop` when the reader of a standard stream leaves. `unit` is what progress counts.
    pub(super) fn new(quiet: bool, unit: &'static str, stop: StopHandle) -> Self {
        let meter = (!quiet && io::stderr().is_terminal()).then(|| Meter::new(unit));
        let state = State { meter, last_output: None, is_mid_line: false, is_hung_up: false, stop };
        Self(Rc::new(RefCell::new(state)))
    }

    /// A writer for the model's output that keeps the bar out of its way.
    pub(super) fn writer(&self, destination: Destination) -> io::Result<impl Write + use<>> {
        let own = destination.file().metadata()?;
        let stderr = Destination::standard(io::stderr().as_fd())?.file().metadata()?;
        let both_are_terminals = destination.file().is_terminal() && io::stderr().is_terminal();
        let route = if both_are_terminals || is_same(&own, &stderr) {
            Route::Shared
        } else if own.file_type().is_fifo() || own.file_type().is_socket() {
            Route::Piped
        } else {
            Route::Apart
        };
        Ok(Writer { screen: self.clone(), destination, route })
    }

    pub(super) fn show(&self, progress: &Progress) {
        let state = &mut *self.0.borrow_mut();
        let is_calm = state.last_output.is_none_or(|last| last.elapsed() >= CALM_TIME);
        if let Some(meter) = state.meter.as_mut().filter(|_| is_calm && !state.is_mid_line) {
            meter.show(progress);
        }
    }

    /// Removes the bar for good.
    pub(super) fn clear(&self) {
        self.0.borrow_mut().meter.take().iter_mut().for_each(Meter::hide);
    }

    /// Makes sure that the next message starts a line.
    pub(super) fn end_line(&self) {
        if std::mem::take(&mut self.0.borrow_mut().is_mid_line) {
            text::say("");
        }
    }

    /// Whether the reader of a standard stream has left.
    pub(super) fn is_hung_up(&self) -> bool {
        self.0.borrow().is_hung_up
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
            state.meter.iter_mut().for_each(Meter::hide);
            state.last_output = Some(Instant::now());
            state.is_mid_line = last != b'\n';
        }
        match self.destination.write(data) {
            // Stopping, unlike failing, leaves the model's other streams and the statistics whole.
            Err(error) if self.destination.is_hung_up(&error) => {
                state.is_hung_up = true;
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
