//! The buffer for the running event's output. It is thread-local, so that `print!` and streams can
//! reach it without a context.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Write};
use std::marker::PhantomData;
use std::sync::Arc;

use super::{Action, Frame, Target};
use crate::model::fault::Alarm;

thread_local! {
    static BUFFER: RefCell<Option<Buffer>> = const { RefCell::new(None) };
    /// Whether the buffer has frames. It is a separate flag so that checking it after every event
    /// is cheap.
    static WRITTEN: Cell<bool> = const { Cell::new(false) };
    static SCRATCH: Cell<String> = const { Cell::new(String::new()) };
}

struct Buffer {
    frames: Vec<u8>,
    alarm: Option<Arc<Alarm>>,
}

/// A guard that redirects this thread's model output into the buffer. Guards can be nested.
pub(crate) struct Spool {
    outer: Option<Buffer>,
    outer_written: bool,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl Spool {
    /// Starts buffering. Every write checks `alarm`, so the watchdog can interrupt a handler that
    /// prints.
    pub(crate) fn enter(alarm: Option<Arc<Alarm>>) -> Self {
        let outer = BUFFER.replace(Some(Buffer { frames: Vec::new(), alarm }));
        Self { outer, outer_written: WRITTEN.replace(false), _stays_on_its_thread: PhantomData }
    }

    pub(crate) fn is_entered() -> bool {
        BUFFER.try_with(|buffer| buffer.borrow().is_some()).unwrap_or(false)
    }

    #[inline(always)]
    pub(crate) fn is_written() -> bool {
        WRITTEN.get()
    }

    /// Moves what was written since the last call to the end of `frames`.
    pub(crate) fn take(frames: &mut Vec<u8>) {
        if WRITTEN.replace(false) {
            BUFFER.with_borrow_mut(|buffer| {
                buffer.iter_mut().for_each(|buffer| frames.append(&mut buffer.frames));
            });
        }
    }

    /// Drops what was written since the last call.
    #[cold]
    pub(crate) fn discard() {
        Self::take(&mut Vec::new());
    }

    /// Buffers `frame` as output of the running event. Returns false outside a simulation.
    pub(crate) fn record(frame: Frame<'_>) -> bool {
        let record = |buffer: &RefCell<Option<Buffer>>| {
            let Some(buffer) = &mut *buffer.borrow_mut() else { return false };
            buffer.alarm.iter().for_each(|alarm| alarm.check());
            frame.encode(&mut buffer.frames);
            WRITTEN.set(true);
            true
        };
        BUFFER.try_with(record).unwrap_or(false)
    }

    /// Like [`record`](Self::record), for the engine's own output, which no alarm may interrupt.
    pub(crate) fn append(frame: Frame<'_>) {
        BUFFER.with_borrow_mut(|buffer| {
            if let Some(buffer) = buffer {
                frame.encode(&mut buffer.frames);
                WRITTEN.set(true);
            }
        });
    }

    /// Like [`record`](Self::record), for text that is yet to be formatted.
    pub(crate) fn format(target: Target<'_>, text: fmt::Arguments<'_>) -> bool {
        if !Self::is_entered() {
            return false;
        }
        // A `Display` may itself print, so nothing is borrowed while it runs.
        let mut scratch = SCRATCH.take();
        scratch.clear();
        scratch.write_fmt(text).expect("a formatting trait implementation returned an error");
        Self::record(Frame { action: Action::Write, target, data: scratch.as_bytes() });
        SCRATCH.set(scratch);
        true
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        BUFFER.set(self.outer.take());
        WRITTEN.set(self.outer_written);
    }
}
