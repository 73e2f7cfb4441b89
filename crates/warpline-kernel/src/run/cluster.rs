//! The processes that run a simulation together, from one run to the next.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::resources::{Resources, Share};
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
    share: Share,
    timeout: Cell<Duration>,
    /// The number of runs started so far, and the transport unless a run is using it.
    idle: RefCell<(u32, Option<Box<dyn Transport>>)>,
    /// The ranks that have dropped their cluster or are frozen. Every later run fails with the first.
    losses: RefCell<Vec<RankFailure>>,
}

impl Cluster {
    /// The default of [`with_timeout`](Self::with_timeout).
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(1800);

    /// Joins the processes of `MPI_COMM_WORLD`, which a process can do once.
    ///
    /// It starts MPI and later ends it, unless the program
    /// has started it already, with `MPI_THREAD_SERIALIZED` or more.
    #[cfg(feature = "mpi")]
    pub fn join() -> Result<Self, Error> {
        use crate::runtime::network::{decode, encode, mpi::Mpi};
        let (transport, [rank, ranks]) = Mpi::start()?;
        // MPI may have bound the process as it started.
        let own = Resources::own();
        let machine = transport.exchange_on_machine(encode(&own));
        let machine: Vec<Resources> = machine.iter().map(|bytes| decode(bytes)).collect();
        Ok(Self::new(rank, ranks, own.share(&machine), Box::new(transport)))
    }

    /// For tests: calls `job` on `ranks` threads, each as one rank of a network that delays packets
    /// as `seed` dictates, and returns what they return. It needs no MPI.
    pub fn simulate<T: Send>(ranks: usize, seed: u64, job: impl Fn(&Self) -> T + Sync) -> Vec<T> {
        let own = Resources::own();
        // The ranks are one process, whose memory is measured as a whole.
        let share = Share { memory: None, ..own.share(&vec![own.clone(); ranks.max(1)]) };
        std::thread::scope(|scope| {
            let job = &job;
            let start = |(rank, transport)| {
                scope.spawn(move || job(&Self::new(rank, ranks, share, Box::new(transport))))
            };
            let threads: Vec<_> = simulated::connect(ranks, seed).enumerate().map(start).collect();
            let outcomes = threads.into_iter().map(|thread| thread.join());
            outcomes.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
        })
    }

    fn new(rank: usize, ranks: usize, share: Share, transport: Box<dyn Transport>) -> Self {
        let (idle, timeout) =
            (RefCell::new((0, Some(transport))), Cell::new(Self::DEFAULT_TIMEOUT));
        Self(Rc::new(Membership { rank, ranks, share, timeout, idle, losses: RefCell::default() }))
    }

    /// Sets how long a rank may give no sign of life during a run, for this cluster and its clones.
    /// The default is 30 minutes, and every rank must have the same.
    ///
    /// After that time the other ranks fail with an [`Error::Rank`] that names it, and so does every
    /// later run. MPI is then not ended, so the launcher ends the job when the first process exits.
    ///
    /// A rank is silent while it is in one call of the model, or waits for the reader of its output.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        self.0.timeout.set(timeout);
        self
    }

    /// This process's number, from 0. Rank 0 writes the output.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.0.ranks
    }

    /// This rank's share of the cores that its job has on its machine.
    pub(crate) fn cores(&self) -> usize {
        self.0.share.cores.min(threads::cores())
    }

    /// This rank's share of its container's memory limit, if there is one.
    pub(super) fn memory(&self) -> Option<u64> {
        self.0.share.memory
    }

    pub(super) fn frozen_ranks(&self) -> Vec<usize> {
        self.0.losses.borrow().iter().filter_map(RankFailure::frozen_rank).collect()
    }

    /// Opens a network, calls `run` with it, and closes it. If `run` fails on any rank, this fails
    /// on all.
    pub(super) fn run(
        &self,
        share: (usize, Option<u64>),
        run: &mut dyn FnMut(&Arc<Network>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let network = self.open(share)?;
        self.close(&network, fault::contained(|| run(&network)))
    }

    /// Opens the network of a run, which must be [closed](Self::close).
    pub(super) fn open(
        &self,
        (threads, stress): (usize, Option<u64>),
    ) -> Result<Arc<Network>, Error> {
        self.0.open(threads, stress).map(Arc::new)
    }

    /// Waits for all ranks to leave the run. Returns `outcome`, or else another rank's failure.
    pub(super) fn close<T>(
        &self,
        network: &Network,
        outcome: Result<T, Error>,
    ) -> Result<T, Error> {
        let failure = outcome.as_ref().err().map(|error| RankFailure::of(self.rank(), error));
        let others = self.0.close(network, failure);
        outcome.and_then(|value| others.map_or(Ok(value), |failure| Err(failure.into())))
    }
}

impl Membership {
    fn open(&self, threads: usize, stress: Option<u64>) -> Result<Network, Error> {
        if let Some(loss) = self.losses.borrow().first().cloned() {
            return Err(loss.into());
        }
        let (run, transport) = &mut *self.idle.borrow_mut();
        let busy = || Error::invalid("the cluster", "is in use by another run");
        let transport = transport.take().ok_or_else(busy)?;
        *run += 1;
        let sizes = [self.rank, self.ranks, threads];
        Ok(Network::new(transport, *run, sizes, (self.timeout.get(), stress)))
    }

    /// Closes `network` and takes its transport back. Returns another rank's failure, if there was
    /// one.
    fn close(&self, network: &Network, failure: Option<RankFailure>) -> Option<RankFailure> {
        let (transport, failures) = network.close(failure);
        if failures.iter().any(|failure| failure.frozen_rank().is_some()) {
            // Ending MPI would wait for the frozen rank.
            std::mem::forget(transport);
        } else {
            self.idle.borrow_mut().1 = Some(transport);
        }
        self.losses
            .replace(failures.iter().filter(|failure| failure.is_for_good).cloned().collect());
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

impl fmt::Debug for Cluster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cluster(rank {} of {})", self.rank(), self.ranks())
    }
}
