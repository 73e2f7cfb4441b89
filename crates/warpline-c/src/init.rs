//! Running `LP_INIT` once for each LP, in the order of LPs. The module `recording` says why.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::{Mutex, PoisonError};

use warpline::Context;

use crate::call::{Call, InitFault, Phase};
use crate::heap::Heap;
use crate::lp::{Lp, State};
use crate::model::{CModel, Initialized};
use crate::recording::Recording;

const LP_INIT: u32 = 65534;

impl CModel {
    /// Returns the first state of the context's LP. The first call runs `LP_INIT` for all LPs.
    pub(crate) fn initial_state(&self, cx: &mut Context<Self>) -> State {
        let id = cx.id();
        let entry = self.initialized.get_or_init(|| self.record_all()).get(id as usize);
        let mut entry = entry.map(|entry| entry.lock().unwrap_or_else(PoisonError::into_inner));
        if let Some(Some(kept)) = entry.as_deref()
            && self.is_checked
        {
            kept.1.replay(cx);
            return kept.0.clone();
        }
        let taken = entry.take().and_then(|mut entry| entry.take()).unwrap_or_else(|| {
            let _turn = self.init_turn.lock().unwrap_or_else(PoisonError::into_inner);
            let mut built = self.record_init(id, false);
            self.unload_if_checked(&mut built.0);
            built
        });
        taken.1.replay(cx);
        taken.0
    }

    fn record_all(&self) -> Vec<Initialized> {
        // A rank must not build the other ranks' LPs, which may not fit its memory.
        if self.program.is_on_cluster {
            return Vec::new();
        }
        let mut has_failed = false;
        let mut all = Vec::from_iter((0..self.program.lps).map(|id| {
            let built = self.record_init(id, has_failed);
            has_failed |= built.1.fault().is_some();
            Some(built)
        }));
        self.globals.remember();
        // Only now, since one LP's `LP_INIT` may write to the heap of an earlier one.
        all.iter_mut().flatten().for_each(|built| self.unload_if_checked(&mut built.0));
        all.into_iter().map(Mutex::new).collect()
    }

    fn unload_if_checked(&self, state: &mut State) {
        if self.is_checked {
            self.unload(state.get_mut());
        }
    }

    /// An LP that follows a failed one `is_skipped`: it stays empty, as the run never starts.
    fn record_init(&self, id: u32, is_skipped: bool) -> Box<(State, Recording)> {
        let mut lp = Lp { heap: Heap::new(id), root: 0, is_done: false, events: 0 };
        let mut recording = Recording::new(self.seed, id);
        if !is_skipped {
            let mut call = Call::new(self, Phase::Init, id, &mut lp, None);
            call.recording = Some(&mut recording);
            let run = AssertUnwindSafe(move || call.run(LP_INIT, ptr::null_mut(), 0));
            if let Err(payload) = panic::catch_unwind(run) {
                let fault = payload.downcast::<InitFault>();
                recording.rare().fault =
                    Some(fault.unwrap_or_else(|other| panic::resume_unwind(other)).0);
            }
        }
        Box::new((State(RefCell::new(lp)), recording))
    }
}
