//! The small events that a handler has sent, kept until it returns.
//!
//! A request from C has to check the stack and catch unwinding, which costs more than a send itself. So
//! the C half checks a send and only writes it here. Any other send first flushes these, to keep the order.
#![allow(unsafe_code)]

use std::mem::{self, MaybeUninit};

use warpline::{Context, Model};
use warpline_kernel::internal::send_legal;

use crate::event::Event;

/// `OUTBOX_SENDS` of runtime.h.
const SENDS: usize = 8;

#[repr(C)]
struct Send {
    time: f64,
    to: u32,
    event: Event,
}

/// `struct outbox` of runtime.h.
#[repr(C)]
pub(crate) struct Outbox {
    count: u32,
    sends: MaybeUninit<[Send; SENDS]>,
}

impl Outbox {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        // A constant would be copied whole, and so is avoided.
        let mut outbox = MaybeUninit::<Self>::uninit();
        // SAFETY: only the count needs a value.
        unsafe {
            (&raw mut (*outbox.as_mut_ptr()).count).write(0);
            outbox.assume_init()
        }
    }

    #[inline(always)]
    pub(crate) fn flush(&mut self, cx: &mut Context<impl Model<Time = f64, Event = Event>>) {
        for index in 0..mem::take(&mut self.count) as usize {
            // SAFETY: the C half has filled in that many, each with an event that owns no memory.
            let Send { time, to, event } =
                unsafe { self.sends.as_ptr().cast::<Send>().add(index).read() };
            send_legal(cx, to, time, event);
        }
    }
}
