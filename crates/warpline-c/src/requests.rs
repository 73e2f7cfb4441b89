//! What the C half asks for during a call. runtime.h declares these.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};
use std::{ptr, slice};

use warpline::Context;
use warpline::rand::Rng;
use warpline_kernel::internal::{room_for_sends, send_legal};

use crate::call::{Call, Phase};
use crate::event::Event;
use crate::heap::{Damaged, Heap, Space};
use crate::model::CModel;
use crate::neighbours::Neighbours;

#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_send(
    call: &mut Call<'_, '_>,
    to: u64,
    time: f64,
    kind: u32,
    content: *const u8,
    size: usize,
) {
    // SAFETY: the C half has read each page of it.
    let content = unsafe { slice::from_raw_parts(content, size) };
    call.serve(|call| {
        let earliest = call.now()
            + if to == u64::from(call.id()) { 0.0 } else { call.model.program.lookahead };
        let is_legal =
            to < u64::from(call.model.program.lps) && (earliest..=f64::MAX).contains(&time);
        match &mut call.context {
            // Adding 0 turns -0 into 0.
            Some(context) if is_legal => {
                context.send_at(to as u32, time + 0.0, Event::new(kind, content))
            }
            None if is_legal && call.recording.is_some() => {
                record_send(call, to as u32, time + 0.0, Event::new(kind, content))
            }
            _ => refuse_send(call, to, time, earliest),
        }
    });
    call.update_room();
}

/// `struct type_and_size` of runtime.h.
#[repr(C)]
struct KindAndSize(u32, u32);

/// The model's `malloc` is still in force, so this must not allocate.
#[unsafe(no_mangle)]
extern "C" fn warpline_rust_send_inline(
    call: &mut Call<'_, '_>,
    to: u32,
    time: f64,
    KindAndSize(kind, size): KindAndSize,
    first: usize,
    second: usize,
    third: usize,
) {
    match &mut call.context {
        Some(context) if room_for_sends(context) > 0 => {
            send_legal(context, to, time, Event::inline(kind, size, [first, second, third]))
        }
        _ => std::process::abort(),
    }
}

#[cold]
fn record_send(call: &mut Call<'_, '_>, to: u32, time: f64, event: Event) {
    if let Some(recording) = &mut call.recording {
        recording.sends.push((to, time, event));
    }
}

#[cold]
fn refuse_send(call: &Call<'_, '_>, to: u64, time: f64, earliest: f64) {
    let lps = call.model.program.lps;
    match call.phase() {
        Phase::Observe => call.fail("ScheduleNewEvent is not allowed here, as this state has committed"),
        // The run is over, so the event is dropped like any other that is still pending.
        Phase::Finish => {}
        _ if to >= u64::from(lps) => call.fail(&format!(
            "it sent an event to LP {to}, but the model has {lps} LPs (0 to {})",
            lps - 1
        )),
        _ => call.fail(&format!(
            "it sent an event to LP {to} for time {time}, but that must be finite and at least {earliest}"
        )),
    }
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_draw(call: &mut Call<'_, '_>) -> u64 {
    let draw = |call: &mut Call<'_, '_>| match (&mut call.context, &mut call.recording) {
        (Some(context), _) => context.rng().next_u64(),
        (_, Some(recording)) => recording.draw(),
        _ => call.fail("only an event can draw from the LP's random stream"),
    };
    call.serve(draw).unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_stop(call: &mut Call<'_, '_>) {
    call.serve(|call| match (&mut call.context, &mut call.recording) {
        (Some(context), _) => context.stop(),
        (_, Some(recording)) => recording.rare().stops = true,
        _ => {}
    });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_fail(call: &mut Call<'_, '_>, problem: *const c_char) {
    // SAFETY: the C half has just formatted it.
    let problem = unsafe { CStr::from_ptr(problem) };
    call.serve(|call| call.fail(&problem.to_string_lossy()));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_warn(warning: *const c_char) {
    // SAFETY: the C half gives a whole string.
    warpline::cli::warn(unsafe { CStr::from_ptr(warning) }.to_string_lossy());
}

/// The call has initialised a C++ static variable, which is no cause for a warning.
#[unsafe(no_mangle)]
extern "C" fn warpline_rust_accept_globals(call: &mut Call<'_, '_>) {
    call.serve(|call| {
        call.model.globals.remember();
        call.model.foreign_writes().accept_all();
    });
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_peek(call: &mut Call<'_, '_>, lp: u32, address: usize, size: usize) {
    call.serve(|call| {
        if must_reach(call) {
            let (neighbours, context) = reach(call, lp);
            neighbours.peek(context, lp, address, size);
        }
    });
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_visit(call: &mut Call<'_, '_>, lp: u32) {
    call.serve(|call| {
        if must_reach(call) && !call.neighbours.as_ref().is_some_and(|it| it.has_visited(lp)) {
            let (neighbours, context) = reach(call, lp);
            neighbours.visit(context, lp, |_| ());
        }
    });
}

/// In `OnGVT` and `LP_FINI`, every heap is loaded and no other thread runs.
fn must_reach(call: &Call<'_, '_>) -> bool {
    matches!(call.phase(), Phase::Init | Phase::Event)
}

/// Returns what it takes to use the heap of `lp`, or fails if the call may not.
fn reach<'r, 'c>(
    call: &'r mut Call<'_, 'c>,
    lp: u32,
) -> (&'r mut Neighbours, &'r mut Context<'c, CModel>) {
    if lp >= call.model.program.lps {
        call.fail("it used a bad pointer");
    } else if call.context.is_none() {
        call.fail(&format!("it used the memory of LP {lp}, which only an event can do"));
    }
    (call.neighbours.get_or_insert_default(), call.context.as_mut().expect("it is an event"))
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_allocate(
    call: &mut Call<'_, '_>,
    size: usize,
    alignment: usize,
) -> *mut u8 {
    let allocate = |call: &mut Call<'_, '_>| {
        // Any use of the context polls the watchdog, which can so stop a loop of allocations.
        let _ = call.context.as_ref().map(|context| context.id());
        call.lp.heap.allocate(size, alignment).unwrap_or_else(|Damaged| {
            call.fail("malloc found its heap damaged; look for a write past the end of a block")
        })
    };
    call.serve(allocate).unwrap_or(ptr::null_mut())
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_capacity(call: &mut Call<'_, '_>, block: *mut u8) -> usize {
    call.serve(|call| with_block(call, block, |heap, offset| heap.capacity(offset))).unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_free(call: &mut Call<'_, '_>, block: *mut u8) {
    call.serve(|call| match call.phase() {
        Phase::Observe => call.fail("it freed an LP's memory, but may only look"),
        // All heaps are about to be discarded, and the block may be another LP's.
        Phase::Finish => {}
        Phase::Init | Phase::Event => with_block(call, block, Heap::free),
    });
}

#[inline]
fn with_block<R>(
    call: &mut Call<'_, '_>,
    block: *mut u8,
    user: impl FnOnce(&mut Heap, usize) -> Result<R, Damaged>,
) -> R {
    let outcome = match Space::get().locate(block) {
        Some((lp, offset)) if lp == call.id() => user(&mut call.lp.heap, offset),
        Some((lp, offset)) if call.model.program.cross_state => {
            let (neighbours, context) = reach(call, lp);
            neighbours.visit(context, lp, |heap| user(heap, offset))
        }
        Some((lp, _)) => call.fail(&format!(
            "it freed or resized memory of LP {lp}; build with `warpline cc --cross-state`"
        )),
        None => Err(Damaged),
    };
    outcome.unwrap_or_else(|Damaged| {
        call.fail("it freed or resized a block that is not allocated, or whose header it overwrote")
    })
}
