//! Calling the model's `observe` and `finish`, and giving them other ranks' states on a cluster.
//!
//! Rank 0 runs the model's code, and fetches other ranks' states as that code first looks at them.
//! Where states cannot leave their rank, as in a C model, each rank runs the code for its own.

use std::ops::Range;
use std::sync::Mutex;

use super::world::Shown;
use super::{Plan, World};
use crate::model::output::Spool;
use crate::model::portable::{self, CodecError};
use crate::model::{Directory, Error, OtherRanks, fault};
use crate::runtime::network::{Network, RankFailure, decode, encode};
use crate::runtime::threads::lock;
use crate::state::Placement;

/// A request for states: a partition, a range of its slots, and the size in bytes after which the
/// answer stops.
type Request = (usize, Range<usize>, usize);

/// The connection to the other ranks while `observe` or `finish` runs.
pub(super) struct Link<'a> {
    network: &'a Network,
    placement: &'a Placement,
    /// The error of a failed request. The lock is held for a whole request, so that requests from
    /// several threads do not interleave.
    failure: Mutex<Option<Error>>,
}

/// A [`Link`] that can read states.
pub(super) struct Fetcher<'a, S> {
    pub(super) link: &'a Link<'a>,
    pub(super) take: fn(&mut &[u8]) -> Result<S, CodecError>,
}

/// Runs `code`, the model's function called `name`. Every rank calls this, and only rank 0 gets output.
pub(super) fn show(
    (plan, world, placement): (&Plan, &dyn World, &Placement),
    (name, time): (&str, u64),
    code: &mut dyn FnMut(Option<&Link<'_>>),
) -> Shown {
    let mut run = |link: Option<&Link<'_>>| {
        let (_spool, mut frames) = (Spool::enter(None), Vec::new());
        let during = || format!("{name} at time {}", plan.scale.timestamp(time));
        let outcome = fault::catch(|| code(link)).map_err(|unwound| unwound.into_error(during()));
        Spool::take(&mut frames);
        (frames, link.and_then(|link| lock(&link.failure).take()).map_or(outcome, Err))
    };
    let Some(network) = plan.network.as_deref() else { return run(None) };
    let link = Link { network, placement, failure: Mutex::new(None) };
    let shown = match network.is_root() {
        _ if plan.is_resident => join(network, run(Some(&link))),
        true => Ok(stop_serving(network, run(Some(&link)))),
        false => link.serve(world).map(|()| (Vec::new(), Ok(()))),
    };
    shown.unwrap_or_else(|error| (Vec::new(), Err(error)))
}

/// Tells the other ranks to stop serving states. After a failure it sends nothing, since they learn
/// of that when rank 0 leaves the run.
fn stop_serving(network: &Network, shown: Shown) -> Shown {
    if shown.1.is_ok() {
        network.others().for_each(|rank| network.send(rank, &encode(&None::<Request>)));
    }
    shown
}

/// Concatenates the ranks' output in rank order, up to and including the first rank that failed.
fn join(network: &Network, (frames, outcome): Shown) -> Result<Shown, Error> {
    while add_up(network, None)?.is_some() {}
    let failure = outcome.as_ref().err().map(|error| RankFailure::of(network.rank, error));
    let (mut joined, mut first_failure) = (Vec::new(), None);
    for (frames, failure) in network.gather((frames, failure))? {
        if first_failure.is_none() {
            joined.extend(frames);
            first_failure = failure;
        }
    }
    let failure = network.broadcast(|| first_failure)?;
    Ok((joined, failure.map_or(Ok(()), |failure| outcome.and(Err(failure.into())))))
}

/// Sums `value` over all ranks. A rank whose model code has returned keeps taking part with `None`,
/// until all have.
fn add_up(network: &Network, value: Option<u64>) -> Result<Option<u64>, Error> {
    network.reduce(value, |a, b| a.into_iter().chain(b).reduce(u64::wrapping_add))
}

impl Link<'_> {
    /// Runs `exchange` with other ranks. If it fails, stores the error and unwinds the model's
    /// code.
    fn ask<T>(&self, exchange: impl FnOnce() -> Result<T, Error>) -> T {
        let mut failure = lock(&self.failure);
        exchange().unwrap_or_else(|error| {
            *failure = Some(error);
            fault::abort()
        })
    }

    /// Calls `take` for each state of the answer.
    fn fetch(&self, request: Request, take: &mut dyn FnMut(&mut &[u8]) -> Result<(), CodecError>) {
        self.ask(|| {
            let rank = self.network.rank_of(request.0);
            self.network.send(rank, &encode(&Some(request)));
            let mut rest = &self.network.receive(rank)?[..];
            let count: usize = portable::take(&mut rest)?;
            Ok((0..count).try_for_each(|_| take(&mut rest))?)
        })
    }

    fn sum(&self, value: u64) -> u64 {
        self.ask(|| add_up(self.network, Some(value))).unwrap_or(value)
    }

    /// On ranks other than 0: answers rank 0's requests for states, until it sends `None`.
    fn serve(&self, world: &dyn World) -> Result<(), Error> {
        while let Some::<Request>((partition, slots, most)) = decode(&self.network.receive(0)?) {
            let (index, mut states) = (partition - self.placement.own().start, Vec::new());
            let count = world.put_states((index, slots, most), &mut states)?;
            self.network.send(0, &[encode(&count), states].concat());
        }
        Ok(())
    }
}

impl<S> OtherRanks<S> for Fetcher<'_, S> {
    fn count(&self, partition: usize) -> usize {
        self.link.placement.count(partition)
    }

    fn fetch(&self, partition: usize, slots: Range<usize>, bytes: usize) -> Vec<S> {
        let mut states = Vec::new();
        let take = &mut |bytes: &mut &[u8]| (self.take)(bytes).map(|state| states.push(state));
        self.link.fetch((partition, slots, bytes), take);
        states
    }

    fn sum(&self, value: u64) -> u64 {
        self.link.sum(value)
    }
}
