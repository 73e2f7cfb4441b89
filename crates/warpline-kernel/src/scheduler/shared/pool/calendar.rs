//! One table of Brown's calendar queue. Time is cut into *days* of equal length, and day `d` goes
//! to bucket `d` modulo the number of buckets. A *year* is one pass over all buckets.

use super::Ticket;
use super::bucket::{Bucket, Node};
use crate::runtime::sync::Guard;

/// Day numbers are capped at this, so that adding a year cannot overflow.
const LAST_DAY: u64 = 1 << 62;
/// How many gaps between the earliest times are sampled to estimate the density at the queue's
/// front.
const FRONT_GAPS: usize = 32;

pub(super) struct Calendar {
    /// Their number is a power of two.
    pub(super) buckets: Box<[Bucket]>,
    day_length: f64,
}

impl Calendar {
    pub(super) fn new(tickets: usize, day_length: f64) -> Self {
        let buckets = (0..(tickets + 1).next_power_of_two()).map(|_| Bucket::new()).collect();
        Self { buckets, day_length }
    }

    /// Returns an empty calendar whose size and day length suit the tickets in this one.
    pub(super) fn successor(&self, guard: &Guard) -> Self {
        let nodes = self.buckets.iter().flat_map(|bucket| bucket.nodes(guard));
        let mut times: Vec<u64> = nodes.map(|node| node.ticket.time).collect();
        let tickets = times.len();
        times.sort_unstable();
        times.dedup();
        let gap = |pair: &[u64]| (pair[1] - pair[0]) as f64;
        let mut gaps: Vec<f64> = times.windows(2).map(gap).filter(|&gap| gap > 0.0).collect();
        if gaps.is_empty() {
            return Self::new(tickets, self.day_length);
        }
        // Take the median gap at the front or in the earlier half, whichever is smaller. Medians
        // are not skewed by a few far-off tickets.
        let counts = [gaps.len().min(FRONT_GAPS), gaps.len().div_ceil(2)];
        let [front, half] =
            counts.map(|count| *gaps[..count].select_nth_unstable_by(count / 2, f64::total_cmp).1);
        // If many tickets have equal times, give each time its own day, so that insertions need not
        // walk past them.
        let gaps_per_day = if 2 * times.len() > tickets { 2.0 } else { 0.5 };
        Self::new(tickets, front.min(half) * gaps_per_day)
    }

    #[inline]
    fn day(&self, time: u64) -> u64 {
        ((time as f64 / self.day_length) as u64).min(LAST_DAY)
    }

    #[inline]
    fn bucket(&self, day: u64) -> &Bucket {
        &self.buckets[day as usize & (self.buckets.len() - 1)]
    }

    /// See [`Bucket::insert`].
    pub(super) fn insert(&self, ticket: Ticket, guard: &Guard) -> Option<usize> {
        let day = self.day(ticket.time);
        self.bucket(day).insert(ticket, day, guard)
    }

    /// Calls `on_node` on the nodes in time order, until it returns false. Returns how many buckets
    /// were searched before the first node was found.
    #[inline]
    pub(super) fn scan<'g>(
        &'g self,
        guard: &'g Guard,
        mut on_node: impl FnMut(&'g Node) -> bool,
    ) -> usize {
        let (mut next_year_start, mut empty_buckets, mut has_found) = (0, 0, false);
        while next_year_start != u64::MAX {
            let year = next_year_start..next_year_start + self.buckets.len() as u64;
            // Track the earliest later day seen, so that the next pass can skip straight to it.
            next_year_start = u64::MAX;
            for day in year {
                for node in self.bucket(day).nodes(guard).filter(|node| node.day >= day) {
                    if node.day > day {
                        next_year_start = next_year_start.min(node.day);
                        break;
                    } else if !on_node(node) {
                        return empty_buckets;
                    }
                    has_found = true;
                }
                empty_buckets += usize::from(!has_found);
            }
        }
        empty_buckets
    }
}
