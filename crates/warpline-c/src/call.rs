//! One call into the C model.
//!
//! Nothing unwinds through C, and nothing jumps over Rust. A request from C that unwinds is caught
//! in [`Call::serve`]. The C half then jumps back to where the model was entered, and the unwinding
//! goes on from [`Call::run`].
#![allow(unsafe_code)]

use std::any::Any;
use std::ffi::{c_int, c_void};
use std::mem::ManuallyDrop;
use std::panic::{self, AssertUnwindSafe};
use std::{io, ptr};

use warpline::{Context, fail};
use warpline_kernel::internal::room_for_sends;

use crate::foreign_writes::HEAP_REMEDY;
use crate::heap::Space;
use crate::lp::Lp;
use crate::model::CModel;
use crate::neighbours::Neighbours;
use crate::output::Output;
use crate::program::Program;
use crate::recording::Recording;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub(crate) enum Phase {
    Init,
    Event,
    Observe,
    Finish,
}

/// The payload with which a fault in `LP_INIT` unwinds, so that it can be recorded.
pub(crate) struct InitFault(pub(crate) String);

/// The part of a [`Call`] that C sees, as `struct call` of runtime.h.
#[repr(C)]
struct CallHeader {
    frame: *mut c_void,
    frame_complement: usize,
    root: usize,
    content: *mut u8,
    now: f64,
    fault_address: *mut u8,
    lp: u32,
    last_visited: u32,
    kind: u32,
    size: u32,
    phase: Phase,
    signal: c_int,
    failed: bool,
    done: bool,
    room: usize,
}

#[repr(C)]
pub(crate) struct Call<'a, 'c> {
    header: CallHeader,
    pub(crate) model: &'a CModel,
    pub(crate) lp: &'a mut Lp,
    /// Present in an event.
    pub(crate) context: Option<&'a mut Context<'c, CModel>>,
    /// Present in `LP_INIT`.
    pub(crate) recording: Option<&'a mut Recording>,
    /// Present once the event has used another LP's memory.
    pub(crate) neighbours: ManuallyDrop<Option<Box<Neighbours>>>,
    /// [`Self::end`] takes this and the neighbours, which spares an ordinary event the code to drop them.
    unwinding: ManuallyDrop<Option<Box<dyn Any + Send>>>,
}

/// How many sends may go without a request. Only a request lets the watchdog stop a loop, so they are few.
#[inline(always)]
fn room(context: Option<&Context<'_, CModel>>) -> usize {
    context.map_or(0, |context| room_for_sends(context).min(32))
}

unsafe extern "C" {
    fn warpline_enter(program: *const Program, call: *mut c_void);
    safe fn warpline_vary_stack();
}

impl<'a, 'c> Call<'a, 'c> {
    #[inline(always)]
    pub(crate) fn new(
        model: &'a CModel,
        phase: Phase,
        id: u32,
        lp: &'a mut Lp,
        context: Option<&'a mut Context<'c, CModel>>,
    ) -> Self {
        let header = CallHeader {
            frame: ptr::null_mut(),
            frame_complement: 0,
            root: lp.root,
            content: ptr::null_mut(),
            now: context.as_ref().map_or(0.0, |context| context.now()),
            fault_address: ptr::null_mut(),
            lp: id,
            last_visited: id,
            kind: 0,
            size: 0,
            phase,
            signal: 0,
            failed: false,
            done: lp.is_done,
            room: room(context.as_deref()),
        };
        Self {
            header,
            model,
            lp,
            context,
            recording: None,
            neighbours: ManuallyDrop::new(None),
            unwinding: ManuallyDrop::new(None),
        }
    }

    pub(crate) fn id(&self) -> u32 {
        self.header.lp
    }

    pub(crate) fn phase(&self) -> Phase {
        self.header.phase
    }

    pub(crate) fn now(&self) -> f64 {
        self.header.now
    }

    /// Gives the model an event, and returns whether it says that its LP is done.
    #[inline(always)]
    pub(crate) fn run(&mut self, kind: u32, content: *mut u8, size: u32) -> bool {
        (self.header.kind, self.header.content, self.header.size) = (kind, content, size);
        if self.model.is_checked {
            self.begin_checked();
        }
        self.lp.heap.load();
        let program = &raw const self.model.program;
        // SAFETY: both begin with the fields that runtime.h declares, and C uses them only until it returns.
        unsafe { warpline_enter(program, ptr::from_mut(self).cast()) };
        self.lp.root = self.header.root;
        if self.model.is_checked || self.has_failed() || self.neighbours.is_some() {
            self.end();
        }
        self.header.done
    }

    /// Tells the C half how many sends now fit, after one that it has not counted.
    pub(crate) fn update_room(&mut self) {
        self.header.room = room(self.context.as_deref());
    }

    #[inline(always)]
    fn has_failed(&self) -> bool {
        self.header.failed || self.header.signal != 0
    }

    /// Ends a call that was checked, that failed, or that used other LPs.
    #[cold]
    fn end(&mut self) {
        let mut neighbours = self.neighbours.take();
        if let Some(neighbours) = &mut neighbours {
            if !self.has_failed() {
                self.serve(|call| call.context.as_mut().map(|cx| neighbours.finish(cx)));
            }
            neighbours.abandon();
        }
        if self.model.is_checked {
            self.end_checked(neighbours.as_deref());
        } else if self.has_failed() {
            self.unwind();
        }
    }

    #[cold]
    fn unwind(&mut self) -> ! {
        if let Some(payload) = self.unwinding.take() {
            panic::resume_unwind(payload);
        }
        let space = Space::get();
        if let Some((lp, _)) = space.locate(self.header.fault_address)
            && space.is_isolated()
            && lp < self.model.program.lps
        {
            let kind = self.header.kind;
            self.fail(&format!(
                "its event of type {kind} accessed the heap of LP {lp}; {HEAP_REMEDY}"
            ));
        }
        self.fail(match self.header.signal {
            libc::SIGSEGV => "it used a bad pointer, or overflowed its stack (SIGSEGV)",
            libc::SIGBUS => "it used a bad pointer (SIGBUS)",
            libc::SIGFPE => "it divided by zero, or a division overflowed (SIGFPE)",
            libc::SIGABRT => "a library aborted (SIGABRT)",
            _ => "it ran into a trap, as after a null pointer or a division by zero",
        })
    }

    #[cold]
    fn begin_checked(&self) {
        if self.phase() == Phase::Event {
            self.model.foreign_writes().before_event(self.id());
            Space::get().open_only(self.id());
            // Models of the older APIs send uninitialised bytes, which do not order their events.
            if self.model.schedule.is_none() {
                warpline_vary_stack();
            }
        } else {
            self.model.foreign_writes().accept_all();
        }
    }

    /// Unloads the heaps that the call used, and looks for writes elsewhere.
    #[cold]
    fn end_checked(&mut self, neighbours: Option<&Neighbours>) {
        let model = self.model;
        if self.phase() != Phase::Init {
            model.unload(self.lp);
            Space::get().close(self.id());
        }
        if self.has_failed() {
            model.foreign_writes().accept_all();
            self.unwind();
        }
        if let (Some(neighbours), Some(context)) = (neighbours, &mut self.context) {
            for other in neighbours.lps() {
                context.peek(other, |state| model.unload(&mut state.0.borrow_mut()));
            }
        }
        let outcome =
            model.foreign_writes().after_event((self.id(), self.lp.events), self.header.kind);
        outcome.unwrap_or_else(|problem| self.fail(&problem));
    }

    /// Unwinds with a fault. In `OnGVT` and `LP_FINI` the message names the LP, as the engine cannot.
    #[cold]
    pub(crate) fn fail(&self, problem: &str) -> ! {
        match self.header.phase {
            Phase::Init => panic::resume_unwind(Box::new(InitFault(problem.to_owned()))),
            Phase::Event => fail(problem.to_owned()),
            Phase::Observe => fail(format!("OnGVT of LP {}: {problem}", self.id())),
            Phase::Finish => fail(format!("LP_FINI of LP {}: {problem}", self.id())),
        }
    }

    /// Carries out `output` when the call commits.
    pub(crate) fn output(&mut self, output: Output<'_>) -> io::Result<()> {
        let Some(recording) = &mut self.recording else { return output.perform() };
        recording.rare().output.push(output.into_owned());
        Ok(())
    }

    /// Runs a request from C. If it unwinds, marks the call as failed, keeps the payload for
    /// [`Self::run`] to resume, and returns `None`.
    #[inline(always)]
    pub(crate) fn serve<R>(&mut self, request: impl FnOnce(&mut Self) -> R) -> Option<R> {
        if self.header.failed {
            return None;
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| request(self)));
        outcome
            .map_err(|payload| (*self.unwinding, self.header.failed) = (Some(payload), true))
            .ok()
    }
}
