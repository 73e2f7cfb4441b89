//! One table of Brown's calendar queue: time is cut into days, and days are dealt out to buckets.

use super::Ticket;
use super::bucket::{Bucket, Node};
use crate::runtime::sync::Guard;

/// Times too large for the day's length all fall on this day, which leaves room to count on.
const LAST_DAY: u64 = 1 << 62;
/// This many gaps show how dense the front is.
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

    /// An empty calendar that suits the tickets in this one.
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
        // Medians ignore a far tail. The denser of the front and the earlier half decides.
        let counts = [gaps.len().min(FRONT_GAPS), gaps.len().div_ceil(2)];
        let [front, half] =
            counts.map(|count| *gaps[..count].select_nth_unstable_by(count / 2, f64::total_cmp).1);
        // Where many tickets tie, each time gets a day to itself, so that no insertion passes them.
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

    /// Shows `goes_on` the nodes in order, until it returns false.
    /// Returns how many buckets it opened in vain before the first node.
    #[inline]
    pub(super) fn scan<'g>(
        &'g self,
        guard: &'g Guard,
        mut goes_on: impl FnMut(&'g Node) -> bool,
    ) -> usize {
        let (mut new_year, mut in_vain, mut has_found) = (0, 0, false);
        while new_year != u64::MAX {
            let year = new_year..new_year + self.buckets.len() as u64;
            // After one lap it is known on which day the next node lies, however far off.
            new_year = u64::MAX;
            for day in year {
                for node in self.bucket(day).nodes(guard).filter(|node| node.day >= day) {
                    if node.day > day {
                        new_year = new_year.min(node.day);
                        break;
                    } else if !goes_on(node) {
                        return in_vain;
                    }
                    has_found = true;
                }
                in_vain += usize::from(!has_found);
            }
        }
        in_vain
    }
}
