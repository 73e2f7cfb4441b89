//! The end of a run: every rank gets the figures of the whole.

use super::Network;
use crate::engine::Placement;
use crate::report::Tally;
use crate::{Digest, Error, Results, Statistics, memory};

/// Completes `statistics` and `results`, and returns the digest if one is wanted.
pub(crate) fn sum_up(
    network: &Network,
    (statistics, results): (&mut Statistics, &mut Results),
    tallies: Option<Vec<Tally>>,
    placement: &Placement,
) -> Result<Option<Digest>, Error> {
    let own = (statistics.counts().map(|count| *count), memory::peak_bytes());
    let (sums, peak) = network.reduce(own, |(mut sums, peak), (counts, other)| {
        sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        (sums, peak.max(other))
    })?;
    statistics.counts().into_iter().zip(sums).for_each(|(count, sum)| *count = sum);
    statistics.peak_memory_bytes = peak;
    *results = network.broadcast(|| std::mem::take(results))?;

    let Some(tallies) = tallies else { return Ok(None) };
    let hashes: Vec<Vec<u64>> = tallies.into_iter().map(|tally| tally.hashes).collect();
    let hashes = network.gather(hashes)?.into_iter().flatten();
    let tallies: Vec<Tally> = hashes.map(|hashes| Tally { hashes, ..Tally::default() }).collect();
    network.broadcast(|| Digest::of(&tallies, placement)).map(Some)
}
