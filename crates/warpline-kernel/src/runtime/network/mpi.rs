//! The transport over MPI: non-blocking sends and matched receives, tagged with the run's number.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::environment::{self, Universe};
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use mpi::{Tag, Threading};

use super::Transport;
use crate::model::Error;

/// The MPI standard guarantees at least this many tags.
const TAGS: u32 = 32_768;

static IS_JOINED: AtomicBool = AtomicBool::new(false);

/// A buffer that MPI is reading or filling.
struct Transfer {
    request: Option<Request<'static, [u8]>>,
    buffer: *mut [u8],
}

impl Transfer {
    fn start(
        buffer: Vec<u8>,
        start: impl FnOnce(&'static mut [u8]) -> Request<'static, [u8]>,
    ) -> Self {
        let buffer = Box::into_raw(buffer.into_boxed_slice());
        // SAFETY: the buffer is leaked, and is not touched again until the request has completed.
        Self { request: Some(start(unsafe { &mut *buffer })), buffer }
    }

    /// Returns the buffer if the request has completed. Later calls return `None`.
    fn finish(&mut self) -> Option<Vec<u8>> {
        self.request = self.request.take()?.test().err();
        // SAFETY: the buffer came from a box, the request that borrowed it is gone, and this
        // happens once.
        self.request.is_none().then(|| unsafe { Box::from_raw(self.buffer) }.into_vec())
    }
}

pub(crate) struct Mpi {
    sends: Vec<Transfer>,
    /// Unfinished receives with their senders, in the order of matching, which preserves each
    /// sender's order.
    receives: VecDeque<(usize, Transfer)>,
    world: SimpleCommunicator,
    /// Dropped last, which ends MPI.
    _universe: Option<Universe>,
}

// SAFETY: MPI runs with `MPI_THREAD_SERIALIZED` or more, and every call needs the process's only
// `&mut Mpi`. The cluster that drops this is not `Send`, so MPI ends on the thread that started it.
unsafe impl Send for Mpi {}

impl Mpi {
    /// Starts MPI if need be. Returns the transport, with this rank, the number of ranks, and the
    /// number of ranks on this machine.
    pub(crate) fn start() -> Result<(Self, [usize; 3]), Error> {
        let refuse = |problem: &str| {
            Err(Error::Resource { resource: "MPI".into(), source: io::Error::other(problem) })
        };
        if environment::is_finalized() {
            return refuse("it has been ended, and a process can start it only once");
        }
        // Relaxed: MPI orders its own calls.
        if IS_JOINED.swap(true, Ordering::Relaxed) {
            return refuse("this process has joined its cluster already; clone that one");
        }
        // Some transports of Open MPI 4 take `Serialized` to mean that the thread never changes.
        let universe = mpi::initialize_with_threading(Threading::Multiple).map(|both| both.0);
        if environment::threading_support() < Threading::Serialized {
            return refuse("it does not provide MPI_THREAD_SERIALIZED");
        }
        let world = SimpleCommunicator::world().duplicate();
        let sizes = [world.rank(), world.size(), world.split_shared(0).size()];
        let (sends, receives) = Default::default();
        Ok((Self { sends, receives, world, _universe: universe }, sizes.map(|size| size as usize)))
    }
}

impl Transport for Mpi {
    fn send(&mut self, to: usize, run: u32, packet: Vec<u8>) {
        let (to, tag) = (self.world.process_at_rank(to as i32), (run % TAGS) as Tag);
        let start =
            |packet: &'static mut [u8]| to.immediate_send_with_tag(StaticScope, packet, tag);
        self.sends.push(Transfer::start(packet, start));
        self.is_flushed();
    }

    fn receive(&mut self, run: u32) -> Option<(usize, Vec<u8>)> {
        let anyone = self.world.any_process();
        let probe = || anyone.immediate_matched_probe_with_tag((run % TAGS) as Tag);
        // Open MPI polls the network only after a probe has failed.
        if let Some((message, status)) = probe().or_else(probe) {
            let length = status.count(<u8 as mpi::traits::Equivalence>::equivalent_datatype());
            let start = |buffer| message.immediate_matched_receive_into(StaticScope, buffer);
            let transfer = Transfer::start(vec![0; length as usize], start);
            self.receives.push_back((status.source_rank() as usize, transfer));
        }
        let packet = self.receives.front_mut()?.1.finish()?;
        self.receives.pop_front().map(|(from, _)| (from, packet))
    }

    fn is_flushed(&mut self) -> bool {
        self.sends.retain_mut(|transfer| transfer.finish().is_none());
        self.sends.is_empty()
    }
}
