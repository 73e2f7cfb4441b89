//! One call into the C model.
//!
//! Nothing unwinds through C, and nothing jumps over Rust. A request from C that unwinds is caught
//! in [`Call::serve`]. The C half then jumps back to where the model was entered, and the unwinding
//! goes on from [`Call::run`].
#![allow(unsafe_code)]

use std::any::Any;
use std::ffi::{c_int, c_void};
use std::panic::{self, AssertUnwindSafe};
use std::ptr;

use smallvec::SmallVec;
use warpline::{Context, fail};

use crate::model::{CModel, Lp};
use crate::program::Program;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub(crate) enum Phase {
    Init,
    Event,
    Observe,
    Finish,
}

/// `struct call` of runtime.h.
#[repr(C)]
struct Shared {
    exit: *mut c_void,
    root: usize,
    content: *mut u8,
    now: f64,
    lp: u32,
    reached: u32,
    kind: u32,
    size: u32,
    phase: Phase,
    signal: c_int,
    failed: bool,
    done: bool,
}

#[repr(C)]
pub(crate) struct Call<'a, 'c> {
    shared: Shared,
    pub(crate) model: &'a CModel,
    pub(crate) lp: &'a mut Lp,
    /// Absent outside `init` and events.
    pub(crate) context: Option<&'a mut Context<'c, CModel>>,
    /// The other LPs that the event holds.
    pub(crate) held: SmallVec<[u32; 4]>,
    unwinding: Option<Box<dyn Any + Send>>,
}

unsafe extern "C" {
    fn warpline_enter(program: *const Program, call: *mut c_void);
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
        let shared = Shared {
            exit: ptr::null_mut(),
            root: lp.root,
            content: ptr::null_mut(),
            now: context.as_ref().map_or(0.0, |context| context.now()),
            lp: id,
            reached: id,
            kind: 0,
            size: 0,
            phase,
            signal: 0,
            failed: false,
            done: lp.is_done,
        };
        Self { shared, model, lp, context, held: SmallVec::new(), unwinding: None }
    }

    pub(crate) fn id(&self) -> u32 {
        self.shared.lp
    }

    pub(crate) fn phase(&self) -> Phase {
        self.shared.phase
    }

    pub(crate) fn now(&self) -> f64 {
        self.shared.now
    }

    /// Gives the model an event, and returns whether it says that its LP is done.
    #[inline(always)]
    pub(crate) fn run(&mut self, kind: u32, content: *mut u8, size: u32) -> bool {
        (self.shared.kind, self.shared.content, self.shared.size) = (kind, content, size);
        self.lp.heap.load();
        let program = &raw const self.model.program;
        // SAFETY: both start as runtime.h says, and C uses them only until it returns.
        unsafe { warpline_enter(program, ptr::from_mut(self).cast()) };
        self.lp.root = self.shared.root;
        if self.shared.failed || self.shared.signal != 0 {
            self.unwind();
        } else if self.model.is_checked {
            self.unload();
        }
        self.shared.done
    }

    #[cold]
    fn unwind(&mut self) -> ! {
        if let Some(payload) = self.unwinding.take() {
            panic::resume_unwind(payload);
        }
        self.fail(match self.shared.signal {
            libc::SIGSEGV => "it used a bad pointer, or overflowed its stack (SIGSEGV)",
            libc::SIGBUS => "it used a bad pointer (SIGBUS)",
            libc::SIGFPE => "it divided by zero, or a division overflowed (SIGFPE)",
            libc::SIGABRT => "a library aborted (SIGABRT)",
            _ => "it ran into a trap, as after a null pointer or a division by zero",
        })
    }

    /// The determinism check runs copies of a state while the original is still needed.
    #[cold]
    fn unload(&mut self) {
        self.lp.heap.unload();
        if let Some(context) = &mut self.context {
            for &other in &self.held {
                context.visit(other, |state| state.get_mut().heap.unload());
            }
        }
    }

    /// Unwinds with a fault. Outside an event, the engine does not know the LP.
    #[cold]
    pub(crate) fn fail(&self, problem: &str) -> ! {
        match self.shared.phase {
            Phase::Init | Phase::Event => fail(problem.to_owned()),
            Phase::Observe => fail(format!("OnGVT of LP {}: {problem}", self.id())),
            Phase::Finish => fail(format!("LP_FINI of LP {}: {problem}", self.id())),
        }
    }

    /// Runs a request from C. If it unwinds, the call has failed, and there is no result.
    #[inline(always)]
    pub(crate) fn serve<R>(&mut self, request: impl FnOnce(&mut Self) -> R) -> Option<R> {
        if self.shared.failed {
            return None;
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| request(self)));
        outcome.map_err(|payload| (self.unwinding, self.shared.failed) = (Some(payload), true)).ok()
    }
}
