//! The other LPs whose heaps an event uses, under `--cross-state`. A read is a peek, and a write a visit.
//!
//! The compiler leaves out the hook of a store that follows a load from the same place, as in
//! `other->count++`. So a copy is kept of each cache line that the event reads in a heap that it has only
//! peeked at. If one differs later, the write is taken back, the LP is visited, and it is made again.
//!
//! The event reads the heap at its addresses. So a peek relies on the engine to run nothing on that LP until
//! the event ends, and to make the present state an image before it shows an earlier one.
#![allow(unsafe_code)]

use std::ptr;

use smallvec::SmallVec;
use warpline::Context;

use crate::heap::Heap;
use crate::model::CModel;

/// `LINE_BYTES` of runtime.h. A line never spans two LPs.
const LINE_BYTES: usize = 64;
type Bytes = [u8; LINE_BYTES];

/// A line of a heap, as it was before the event read it.
struct Line {
    lp: u32,
    address: usize,
    bytes: Bytes,
}

fn with_line<R>(address: usize, user: impl FnOnce(&mut Bytes) -> R) -> R {
    // SAFETY: the line lies in the heap of an LP that the event holds, and the model is not running.
    user(unsafe { &mut *ptr::with_exposed_provenance_mut(address) })
}

/// A line that the event has written with no hook, and what it made of it.
type Write = (Line, Bytes);

#[derive(Default)]
pub(crate) struct Neighbours {
    visited: SmallVec<[u32; 4]>,
    peeked: SmallVec<[u32; 4]>,
    /// Of two copies of one line, the first is the older.
    lines: Vec<Line>,
}

impl Neighbours {
    /// Every LP that the event has reached, once each.
    pub(crate) fn lps(&self) -> impl Iterator<Item = u32> {
        self.peeked.iter().chain(&self.visited).copied()
    }

    /// Makes the heap of `lp` readable until the event ends. The event is about to load `size` bytes
    /// from `address`, and may then store there.
    pub(crate) fn peek(&mut self, cx: &mut Context<CModel>, lp: u32, address: usize, size: usize) {
        if self.visited.contains(&lp) {
            return;
        } else if !self.peeked.contains(&lp) {
            cx.peek(lp, |state| state.0.borrow_mut().heap.load());
            self.peeked.push(lp);
        }
        let first = if size == 0 { address } else { address / LINE_BYTES * LINE_BYTES };
        for address in (first..address + size).step_by(LINE_BYTES) {
            if self.lines.iter().rev().take(8).all(|line| line.address != address) {
                self.keep(Line { lp, address, bytes: with_line(address, |bytes| *bytes) });
            }
        }
    }

    fn keep(&mut self, line: Line) {
        if self.lines.len() == self.lines.capacity() {
            self.drop_duplicates();
            self.lines.reserve(self.lines.len().max(8));
        }
        self.lines.push(line);
    }

    fn drop_duplicates(&mut self) {
        // The sort is stable, so the oldest copy stays.
        self.lines.sort_by_key(|line| line.address);
        self.lines.dedup_by_key(|line| line.address);
    }

    /// Runs `user` on the heap of `lp`, which then stays loaded and writable until the event ends.
    pub(crate) fn visit<R>(
        &mut self,
        cx: &mut Context<CModel>,
        lp: u32,
        user: impl FnOnce(&mut Heap) -> R,
    ) -> R {
        let writes = self.take_back(|owner| owner == lp);
        self.visit_with(cx, lp, &writes, user)
    }

    pub(crate) fn has_visited(&self, lp: u32) -> bool {
        self.visited.contains(&lp)
    }

    fn visit_with<R>(
        &mut self,
        cx: &mut Context<CModel>,
        lp: u32,
        writes: &[Write],
        user: impl FnOnce(&mut Heap) -> R,
    ) -> R {
        // The engine may give the state back while it changes the peek into a visit.
        self.peeked.retain(|other| *other != lp);
        let result = cx.visit(lp, |state| {
            let heap = &mut state.get_mut().heap;
            heap.load();
            for (line, written) in writes {
                with_line(line.address, |bytes| *bytes = *written);
            }
            user(heap)
        });
        if !self.visited.contains(&lp) {
            self.visited.push(lp);
        }
        result
    }

    /// Undoes and returns the writes to the peeked heaps that are `wanted`, and forgets their lines.
    fn take_back(&mut self, wanted: impl Fn(u32) -> bool) -> Vec<Write> {
        let differs = |line: &Line| with_line(line.address, |bytes| *bytes != line.bytes);
        if !self.lines.iter().any(|line| wanted(line.lp) && differs(line)) {
            self.lines.retain(|line| !wanted(line.lp));
            return Vec::new();
        }
        self.drop_duplicates();
        let lines = self.lines.extract_if(.., |line| wanted(line.lp)).filter(differs);
        let undo = |line: Line| {
            let written = with_line(line.address, |bytes| std::mem::replace(bytes, line.bytes));
            (line, written)
        };
        lines.map(undo).collect()
    }

    /// When the handler has returned, visits each LP that it has written to with no hook.
    pub(crate) fn finish(&mut self, cx: &mut Context<CModel>) {
        // Any of the visits may abort the event, so all writes are taken back first.
        let mut writes = self.take_back(|_| true);
        writes.sort_by_key(|(line, _)| line.lp);
        for writes in writes.chunk_by(|one, other| one.0.lp == other.0.lp) {
            self.visit_with(cx, writes[0].0.lp, writes, |_| ());
        }
    }

    /// When the handler has failed, leaves the peeked heaps as they were.
    pub(crate) fn abandon(&mut self) {
        self.take_back(|_| true);
    }
}
