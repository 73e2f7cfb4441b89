//! The copies of states that the engine makes for itself.
//!
//! The sequential run has no such copies. So whatever a state's `Clone` or `Drop` prints for one is
//! discarded, and a panic in its `Drop` is ignored.
#![allow(unsafe_code)]

use std::mem::{self, ManuallyDrop};
use std::ops::{Deref, DerefMut};

use super::fault;
use super::output::Spool;

/// A value that is [discarded](discard) when it is dropped.
pub(crate) struct StateCopy<S>(ManuallyDrop<S>);

impl<S: Clone> StateCopy<S> {
    /// The caller must have muted the output.
    #[inline(always)]
    pub(crate) fn of(state: &S) -> Self {
        Self(ManuallyDrop::new(state.clone()))
    }

    /// See [`overwrite`].
    #[inline(always)]
    pub(crate) fn set(&mut self, state: &S) {
        overwrite(&mut *self.0, state);
    }
}

impl<S> Deref for StateCopy<S> {
    type Target = S;

    #[inline(always)]
    fn deref(&self) -> &S {
        &self.0
    }
}

impl<S> DerefMut for StateCopy<S> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut S {
        &mut self.0
    }
}

impl<S> From<S> for StateCopy<S> {
    fn from(state: S) -> Self {
        Self(ManuallyDrop::new(state))
    }
}

impl<S> Drop for StateCopy<S> {
    #[inline(always)]
    fn drop(&mut self) {
        if mem::needs_drop::<S>() {
            // SAFETY: this is the only place that takes the value, and `self` is not used again.
            discard(unsafe { ManuallyDrop::take(&mut self.0) });
        }
    }
}

/// `target.clone_from(source)`, which survives a panic in the `Drop` of the old value. The caller
/// must have muted the output. It panics if `clone` does, since there is then no copy to be had.
#[inline(always)]
pub(crate) fn overwrite<S: Clone>(target: &mut S, source: &S) {
    if fault::catch(|| target.clone_from(source)).is_err() {
        replace_half_copied(target, source);
    }
}

#[cold]
fn replace_half_copied<S: Clone>(target: &mut S, source: &S) {
    let _muted = Spool::enter(None);
    discard(mem::replace(target, source.clone()));
}

/// Replaces `state` by a clone, so that another version can use its
/// [fixed addresses](super::Model::has_fixed_addresses). The caller must have muted the output.
pub(crate) fn vacate<S: Clone>(state: &mut S) {
    let clone = state.clone();
    discard(mem::replace(state, clone));
}

/// Drops a value that holds one state, with no output and no panic. To drop several at once would
/// abort the process if two of them panicked.
#[inline]
pub(crate) fn discard<T>(value: T) {
    if mem::needs_drop::<T>() {
        let mut value = Some(value);
        run_unnoticed(&mut || value = None);
    }
}

fn run_unnoticed(code: &mut dyn FnMut()) {
    let _muted = Spool::enter(None);
    _ = fault::contained(|| {
        code();
        Ok(())
    });
}
