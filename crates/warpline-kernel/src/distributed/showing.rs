//! The observer and `finish` on a cluster.
//!
//! Rank 0 runs the model's code, and fetches other ranks' states as that code first looks at them.
//! Where states cannot leave their rank, as in a C model, each rank runs the code for its own.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use super::Network;
use super::letters::{Farewell, decode, encode};
use crate::engine::threads::lock;
use crate::engine::{Lp, Placement};
use crate::portable::Codec;
use crate::{Error, Model};

/// States that are to be kept are fetched this many at a time,
const CHUNK: usize = 256;
/// and others until they have this size.
const PASSING_BYTES: usize = 16 << 10;

/// Asks a rank for some slots of a worker, but no more once it has sent so many bytes.
type Order = (usize, Range<usize>, usize);

/// The output of the model's code, and its fate.
type Shown = (Vec<u8>, Result<(), Error>);
/// One worker's states, as far as they have been fetched.
type Chunks<M> = Vec<OnceLock<Vec<<M as Model>::State>>>;

/// A snapshot's way to the other ranks.
pub(crate) struct Abroad<'a, M: Model> {
    network: &'a Network,
    codec: &'a Codec<M>,
    placement: &'a Placement,
    /// By worker.
    fetched: Vec<OnceLock<Chunks<M>>>,
    /// Its lock also keeps the letters of one question together.
    failure: Mutex<Option<Error>>,
}

/// Every rank calls this with its own `shares`. Only rank 0 gets output back.
pub(crate) fn show<M: Model>(
    (network, codec): (&Network, &Codec<M>),
    shares: &[Vec<Lp<M>>],
    placement: &Placement,
    code: impl FnOnce(&Abroad<'_, M>) -> Shown,
) -> Shown {
    let fetched = (0..placement.workers()).map(|_| OnceLock::new()).collect();
    let abroad = Abroad { network, codec, placement, fetched, failure: Mutex::new(None) };
    let run = || {
        let (frames, fate) = code(&abroad);
        (frames, lock(&abroad.failure).take().map_or(fate, Err))
    };
    // Whoever fails from here on has handed in all earlier output.
    let shown = network.reduce((), |(), ()| ()).and_then(|()| match network.is_root() {
        _ if codec.is_resident => join(network, run()),
        true => Ok(dismiss(network, run())),
        false => abroad.serve(shares).map(|()| (Vec::new(), Ok(()))),
    });
    shown.unwrap_or_else(|error| (Vec::new(), Err(error)))
}

/// If the code has failed, the others hear of it when rank 0 leaves.
fn dismiss(network: &Network, shown: Shown) -> Shown {
    if shown.1.is_ok() {
        network.others().for_each(|rank| network.send(rank, &encode(&None::<Order>)));
    }
    shown
}

/// Joins the ranks' output in their order, up to the first failure.
fn join(network: &Network, (frames, fate): Shown) -> Result<Shown, Error> {
    while add_up(network, None)?.is_some() {}
    let failure = fate.as_ref().err().map(|error| Farewell::of(network.rank, error));
    let (mut joined, mut first_failure) = (Vec::new(), None);
    for (frames, failure) in network.gather((frames, failure))? {
        if first_failure.is_none() {
            joined.extend(frames);
            first_failure = failure;
        }
    }
    let failure = network.broadcast(|| first_failure)?;
    Ok((joined, failure.map_or(Ok(()), |failure| fate.and(Err(failure.into())))))
}

/// The sum of the ranks' values. A rank whose code has ended has none.
fn add_up(network: &Network, value: Option<u64>) -> Result<Option<u64>, Error> {
    network.reduce(value, |a, b| a.into_iter().chain(b).reduce(u64::wrapping_add))
}

impl<M: Model> Abroad<'_, M> {
    pub(crate) fn state(&self, lp: u32) -> &M::State {
        let (worker, slot) = (self.placement.worker(lp), self.placement.slot(lp));
        let chunks = self.fetched[worker].get_or_init(|| {
            (0..self.placement.count(worker).div_ceil(CHUNK)).map(|_| OnceLock::new()).collect()
        });
        let first = slot - slot % CHUNK;
        let fetch = || self.ask(|| self.fetch((worker, first..first + CHUNK, usize::MAX)));
        &chunks[slot / CHUNK].get_or_init(fetch)[slot % CHUNK]
    }

    /// For a pass through all LPs in order, which keeps in `ahead` what has come early, by worker.
    pub(crate) fn next_state(&self, lp: u32, ahead: &mut Vec<VecDeque<M::State>>) -> M::State {
        let (worker, slot) = (self.placement.worker(lp), self.placement.slot(lp));
        ahead.resize_with(self.placement.workers(), VecDeque::new);
        if ahead[worker].is_empty() {
            ahead[worker] =
                self.ask(|| self.fetch((worker, slot..slot + 16 * CHUNK, PASSING_BYTES))).into();
        }
        ahead[worker].pop_front().expect("a rank sends at least one state")
    }

    /// For resident states: the wrapping sum of what the code on each rank gives.
    pub(crate) fn sum(&self, value: u64) -> u64 {
        self.ask(|| add_up(self.network, Some(value))).unwrap_or(value)
    }

    /// Ends the model's code if there is no answer.
    fn ask<T>(&self, question: impl FnOnce() -> Result<T, Error>) -> T {
        let mut failure = lock(&self.failure);
        question().unwrap_or_else(|error| {
            *failure = Some(error);
            crate::fault::abort()
        })
    }

    fn fetch(&self, order: Order) -> Result<Vec<M::State>, Error> {
        let rank = self.network.rank_of(order.0);
        self.network.send(rank, &encode(&Some(order)));
        let letter = self.network.receive(rank)?;
        let mut rest = &letter[..];
        let count: usize = crate::portable::take(&mut rest)?;
        (0..count).map(|_| Ok((self.codec.states.take)(&mut rest)?)).collect()
    }

    fn serve(&self, shares: &[Vec<Lp<M>>]) -> Result<(), Error> {
        while let Some::<Order>((worker, slots, bytes)) = decode(&self.network.receive(0)?) {
            let lps = shares[worker - self.placement.own().start].iter();
            let (mut states, mut count) = (Vec::new(), 0_usize);
            for lp in lps.take(slots.end).skip(slots.start) {
                (self.codec.states.put)(&lp.state, &mut states)?;
                count += 1;
                if states.len() >= bytes {
                    break;
                }
            }
            let letter = [encode(&count), states].concat();
            self.network.send(0, &letter);
        }
        Ok(())
    }
}
