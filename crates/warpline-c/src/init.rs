//! Running `LP_INIT` once for each LP, in the order of LPs. The module `recording` says why.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::PoisonError;

use warpline::Context;

use crate::call::{Call, InitFault, Phase};
use crate::heap::Heap;
use crate::lp::{Lp, State};
use crate::model::CModel;
use crate::recording::Recording;

const LP_INIT: u32 = 65534;

impl CModel {
    /// Returns the first state of the context's LP. The first call runs `LP_INIT` for all LPs.
    pub(crate) fn initial_state(&self, cx: &mut Context<Self>) -> State {
        let id = cx.id();
        let mut initialized = self.initialized.lock().unwrap_or_else(PoisonError::into_inner);
        // A rank must not build the other ranks' LPs, which may not fit its memory.
        if initialized.is_empty() && !self.program.is_on_cluster {
            let mut has_failed = false;
            initialized.extend((0..self.program.lps).map(|id| {
                let (state, recording) = self.record_init(id, has_failed);
                has_failed |= recording.fault.is_some();
                Some(Box::new((state, recording)))
            }));
            self.globals.remember();
            // Only now, since one LP's `LP_INIT` may write to the heap of an earlier one.
            initialized.iter_mut().flatten().for_each(|it| self.unload_if_checked(&mut it.0));
        }
        let entry = initialized.get_mut(id as usize);
        if let Some(Some(kept)) = &entry
            && self.is_checked
        {
            kept.1.replay(cx);
            return kept.0.clone();
        }
        let taken = entry.and_then(Option::take);
        let (mut state, recording) = taken.map_or_else(|| self.record_init(id, false), |it| *it);
        self.unload_if_checked(&mut state);
        drop(initialized);
        recording.replay(cx);
        state
    }

    fn unload_if_checked(&self, state: &mut State) {
        if self.is_checked {
            self.unload(state.get_mut());
        }
    }

    /// An LP that follows a failed one `is_skipped`: it stays empty, as the run never starts.
    fn record_init(&self, id: u32, is_skipped: bool) -> (State, Recording) {
        let mut lp = Lp { heap: Heap::new(id), root: 0, is_done: false, events: 0 };
        let mut recording = Recording::new(self.seed, id);
        if !is_skipped {
            let mut call = Call::new(self, Phase::Init, id, &mut lp, None);
            call.recording = Some(&mut recording);
            let run = AssertUnwindSafe(move || call.run(LP_INIT, ptr::null_mut(), 0));
            if let Err(payload) = panic::catch_unwind(run) {
                let fault = payload.downcast::<InitFault>();
                recording.fault = Some(fault.unwrap_or_else(|other| panic::resume_unwind(other)).0);
            }
        }
        (State(RefCell::new(lp)), recording)
    }
}
