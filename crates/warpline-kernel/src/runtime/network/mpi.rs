//! The transport over MPI: non-blocking sends and matched receives, tagged with the run's number.
//!
//! Warpline asks for `MPI_THREAD_SERIALIZED`, since Open MPI may give up UCX if it is asked for
//! more. Open MPI before 4.1.7, and 5.0 before 5.0.4, then tell UCX that only one thread calls it,
//! so with those versions one worker does all of a rank's sending and receiving.
//!
//! Loading UCX replaces the process's handlers of SIGSEGV and other faults. They are put back, so a
//! crash in a C model is still contained.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

use mpi::collective::SystemOperation;
use mpi::environment::{self, Universe};
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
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
    is_funneled: bool,
    world: SimpleCommunicator,
    /// Dropped last, which ends MPI.
    _universe: Option<Universe>,
}

// SAFETY: MPI runs with `MPI_THREAD_SERIALIZED` or more, and every call needs the process's only
// `&mut Mpi`. The cluster that drops this is not `Send`, so MPI ends on the thread that started it.
unsafe impl Send for Mpi {}

impl Mpi {
    /// Starts MPI if need be. Returns the transport, with this rank and the number of ranks.
    pub(crate) fn start() -> Result<(Self, [usize; 2]), Error> {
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
        // Workers and the observer's threads take turns, so `Funneled` is too little. With `Multiple`,
        // Open MPI gives up UCX where that was built without support for threads.
        let start = || mpi::initialize_with_threading(Threading::Serialized);
        let universe = keeping_fault_handlers(start).map(|both| both.0);
        if environment::threading_support() < Threading::Serialized {
            return refuse("it does not provide MPI_THREAD_SERIALIZED");
        }
        let world = SimpleCommunicator::world().duplicate();
        let sizes = [world.rank(), world.size()].map(|size| size as usize);
        let is_funneled = environment::threading_support() < Threading::Multiple
            && environment::library_version().is_ok_and(|name| takes_serialized_for_single(&name));
        let (sends, receives) = Default::default();
        Ok((Self { sends, receives, is_funneled, world, _universe: universe }, sizes))
    }

    /// Returns the `own` bytes of each rank of this machine, padded to the same length.
    pub(crate) fn exchange_on_machine(&self, mut own: Vec<u8>) -> Vec<Vec<u8>> {
        let (machine, mut longest) = (self.world.split_shared(0), 0_u64);
        machine.all_reduce_into(&(own.len() as u64), &mut longest, SystemOperation::max());
        own.resize(longest as usize, 0);
        let mut all = vec![0_u8; own.len() * machine.size() as usize];
        machine.all_gather_into(&own[..], &mut all[..]);
        all.chunks(own.len()).map(Vec::from).collect()
    }
}

/// Whether this is an Open MPI that, for `MPI_THREAD_SERIALIZED`, tells UCX that only one thread will
/// ever call it. UCX then omits a flush that a change of threads needs. Open MPI's pull requests
/// 12608 and 12613 put that right, in June 2024.
fn takes_serialized_for_single(library: &str) -> bool {
    let Some(version) = library.strip_prefix("Open MPI v") else { return false };
    let numbers = version.split(|digit: char| !digit.is_ascii_digit()).take(3);
    let version: Vec<u32> = numbers.map_while(|number| number.parse().ok()).collect();
    version < vec![4, 1, 7] || (vec![5]..vec![5, 0, 4]).contains(&version)
}

/// Calls `start`, and then puts back the process's handlers of faults. MPI may load UCX, which
/// replaces them by one that ends the process, also for a C model's crash that would be undone.
fn keeping_fault_handlers<T>(start: impl FnOnce() -> T) -> T {
    use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGTRAP};
    let actions = [SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGABRT].map(|signal| {
        // SAFETY: all zeroes are a valid `sigaction`, and with no new action the call only fills it.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            (signal, action)
        }
    });
    let started = start();
    for (signal, action) in actions.iter().filter(|it| it.1.sa_sigaction != libc::SIG_DFL) {
        // SAFETY: this action was in place a moment ago.
        unsafe { libc::sigaction(*signal, action, std::ptr::null_mut()) };
    }
    started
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

    fn is_funneled(&self) -> bool {
        self.is_funneled
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn ranks_of_older_open_mpi_poll_on_one_thread() {
        let is_old = super::takes_serialized_for_single;
        assert!(is_old("Open MPI v4.1.4, package: Debian OpenMPI") && is_old("Open MPI v5.0.3rc1"));
        assert!(!is_old("Open MPI v4.1.7, ident") && !is_old("Open MPI v5.0.10, ident"));
        assert!(!is_old("MPICH Version:\t4.0.2"));
    }
}
