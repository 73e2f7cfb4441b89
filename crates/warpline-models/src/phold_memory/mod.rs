//! PHOLD with large states, of which each event rewrites a part: section 5.1 of Vitali, Pellegrini
//! and Cerasuolo, "Cache-Aware Memory Manager for Optimistic Simulations".

mod buffers;
mod parameters;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::ParameterError;
use crate::parameter::{require, require_count, require_probability, spelling};
use buffers::Buffers;
pub use parameters::{Case, Layout, Parameters};

const MOST_LPS: u32 = 1 << 20;
/// The limit on the bytes of all states together.
const MOST_BYTES: u64 = 16 << 30;

/// The model. Each LP starts with one event, delays have a mean of 1, and it ends at time 1000.
#[derive(Clone, Debug)]
pub struct PholdMemory {
    parameters: Parameters,
    state_bytes: usize,
    touch_bytes: usize,
}

/// One LP's buffers.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    buffers: Buffers,
    /// A hash of the bytes that this LP's events have read from the buffers.
    hash: u32,
}

impl Clone for State {
    fn clone(&self) -> Self {
        Self { buffers: self.buffers.clone(), hash: self.hash }
    }

    fn clone_from(&mut self, source: &Self) {
        self.buffers.clone_from(&source.buffers);
        self.hash = source.hash;
    }
}

impl PholdMemory {
    /// Checks the parameters.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        require_count("lps", parameters.lps, MOST_LPS)?;
        require_probability("remote", parameters.remote)?;
        let ((state, touch), most) = (parameters.sizes(), MOST_BYTES / u64::from(parameters.lps));
        let rule = format!("from 1 to {most} with {} LPs", parameters.lps);
        require("state-bytes", state, rule, (1..=most).contains(&state))?;
        require("touch-bytes", touch, format!("at most the state's {state}"), touch <= state)?;
        Ok(Self { parameters, state_bytes: state as usize, touch_bytes: touch as usize })
    }
}

fn add_to_hash(hash: u32, word: u32) -> u32 {
    (hash.rotate_left(13) ^ word).wrapping_mul(0x9e37_79b9).wrapping_add(1)
}

impl Model for PholdMemory {
    type Time = f64;
    type State = State;
    type Event = ();

    fn lps(&self) -> u32 {
        self.parameters.lps
    }

    fn default_until(&self) -> Option<f64> {
        Some(1000.0)
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        let delay = cx.exponential(1.0);
        cx.send(cx.id(), delay, ());
        State { buffers: Buffers::new(self.parameters.state, self.state_bytes), hash: cx.id() }
    }

    fn handle(&self, state: &mut State, _: &(), cx: &mut Context<Self>) {
        let start = cx.random_range(0..self.state_bytes as u64) as usize;
        let old = state.buffers.touch(start, self.touch_bytes, (state.hash >> 24) as u8);
        state.hash = add_to_hash(state.hash, old.into());
        let to = if cx.chance(self.parameters.remote) { cx.random_lp() } else { cx.id() };
        let delay = cx.exponential(1.0);
        cx.send(to, delay, ());
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let words = snapshot.map(|state| [state.hash, state.buffers.sum() as u32]);
        results.record("state_bytes", self.state_bytes as u64);
        results.record("touch_bytes", self.touch_bytes as u64);
        results.record("checksum", words.flatten().fold(0, add_to_hash));
    }
}

impl Portable for PholdMemory {
    fn identity(&self) -> Identity {
        Identity::new("phold-memory")
            .with("--state-bytes", self.state_bytes)
            .with("--touch-bytes", self.touch_bytes)
            .with("--remote", self.parameters.remote)
            .with("--state", spelling(&self.parameters.state))
    }
}
