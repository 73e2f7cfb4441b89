//! The processes that run a simulation together, from one run to the next.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use crate::model::{Error, fault};
use crate::runtime::network::{Network, RankFailure, Transport, simulated};
use crate::runtime::threads;

/// The processes that run a simulation together: see
/// [`Simulation::with_cluster`](crate::Simulation::with_cluster).
///
/// Every rank must start the same runs in the same order. Dropping the last clone waits for the
/// other ranks, and fails any run that they are in.
#[derive(Clone)]
pub struct Cluster(Rc<Membership>);

struct Membership {
    rank: usize,
    ranks: usize,
    /// How many ranks share this one's machine, itself included.
    local_ranks: usize,
    /// The number of runs started so far, and the transport unless a run is using it.
    idle: RefCell<(u32, Option<Box<dyn Transport>>)>,
    /// Set once another rank has dropped its cluster. Every later run fails with it.
    loss: RefCell<Option<RankFailure>>,
}

impl Cluster {
    /// Joins the processes of `MPI_COMM_WORLD`, which a process can do once.
    ///
    /// It starts MPI and later ends it, unless the program
    /// has started it already, with `MPI_THREAD_SERIALIZED` or more.
    #[cfg(feature = "mpi")]
    pub fn join() -> Result<Self, Error> {
        let (transport, [rank, ranks, local_ranks]) = crate::runtime::network::mpi::Mpi::start()?;
        Ok(Self::new(rank, ranks, local_ranks, Box::new(transport)))
    }

    /// For tests: calls `job` on `ranks` threads, each as one rank of a network that delays packets
    /// as `seed` dictates, and returns what they return. It needs no MPI.
    pub fn simulate<T: Send>(ranks: usize, seed: u64, job: impl Fn(&Self) -> T + Sync) -> Vec<T> {
        std::thread::scope(|scope| {
            let job = &job;
            let start = |(rank, transport)| {
                scope.spawn(move || job(&Self::new(rank, ranks, ranks, Box::new(transport))))
            };
            let threads: Vec<_> = simulated::connect(ranks, seed).enumerate().map(start).collect();
            let outcomes = threads.into_iter().map(|thread| thread.join());
            outcomes.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
        })
    }

    fn new(rank: usize, ranks: usize, local_ranks: usize, transport: Box<dyn Transport>) -> Self {
        let idle = RefCell::new((0, Some(transport)));
        Self(Rc::new(Membership { rank, ranks, local_ranks, idle, loss: RefCell::new(None) }))
    }

    /// This process's number, from 0. Rank 0 writes the output.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.0.ranks
    }

    /// This rank's fair share of its machine's cores.
    pub(crate) fn cores(&self) -> usize {
        let mine = threads::cores();
        (online_cores().unwrap_or(mine) / self.0.local_ranks).clamp(1, mine)
    }

    /// Opens a network, calls `run` with it, and closes it. If `run` fails on any rank, this fails
    /// on all.
    pub(super) fn run(
        &self,
        (threads, stress): (usize, Option<u64>),
        run: &mut dyn FnMut(&Arc<Network>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let network = self.0.open(threads, stress)?.into();
        let outcome = fault::contained(|| run(&network));
        let failure = outcome.as_ref().err().map(|error| RankFailure::of(self.rank(), error));
        let others = self.0.close(&network, failure);
        outcome.and_then(|()| others.map_or(Ok(()), |failure| Err(failure.into())))
    }
}

impl Membership {
    fn open(&self, threads: usize, stress: Option<u64>) -> Result<Network, Error> {
        if let Some(loss) = self.loss.borrow().clone() {
            return Err(loss.into());
        }
        let (run, transport) = &mut *self.idle.borrow_mut();
        let busy = || Error::invalid("the cluster", "is in use by another run");
        let transport = transport.take().ok_or_else(busy)?;
        *run += 1;
        Ok(Network::new(transport, *run, [self.rank, self.ranks, threads], stress))
    }

    /// Closes `network` and takes its transport back. Returns another rank's failure, if there was
    /// one.
    fn close(&self, network: &Network, failure: Option<RankFailure>) -> Option<RankFailure> {
        let (transport, failures) = network.close(failure);
        self.idle.borrow_mut().1 = Some(transport);
        self.loss.replace(failures.iter().find(|failure| failure.is_for_good).cloned());
        failures.into_iter().next()
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        if let Ok(network) = self.open(0, None) {
            self.close(&network, Some(RankFailure::for_good(self.rank)));
        }
    }
}

/// The machine's cores, whichever of them this process is bound to.
fn online_cores() -> Option<usize> {
    let list = std::fs::read_to_string("/sys/devices/system/cpu/online").ok()?;
    let count = |range: &str| {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        (last.parse::<usize>().ok()? + 1).checked_sub(first.parse().ok()?)
    };
    list.trim().split(',').map(count).sum()
}

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cluster(rank {} of {})", self.rank(), self.ranks())
    }
}
