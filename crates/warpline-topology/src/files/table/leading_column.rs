//! Telling by values alone whether a first column of time stamps or row numbers precedes the ends.
//!
//! Three columns of numbers could always be `from to delay`. So the first is skipped only if the
//! other two plainly hold the same nodes, and weaker evidence just gives a warning.

use std::collections::HashSet;

use super::columns::Sample;
use super::{delay_column, row_index, vocabulary};
use crate::files::options::ReadOptions;

/// The fewest nodes that the second and third columns must share to rule out delays beside an index.
const SHARED_NODES: usize = 10;

/// How likely the ends are to be the second and third columns.
pub(super) enum Likelihood {
    Unlikely,
    /// With what the first column then holds.
    Possible(&'static str),
    Likely,
}

pub(super) fn precedes_ends(sample: &Sample, options: &ReadOptions) -> Likelihood {
    let is_third_the_delay = vocabulary::delay_preference(sample.name(2)).is_some()
        || options.weight.as_ref().is_some_and(|weight| !sample.named_by(weight, &[2]).is_empty());
    if is_third_the_delay || sample.body.len() < 2 || sample.body.iter().any(|row| row.width() < 3)
    {
        return Likelihood::Unlikely;
    }
    let holds_times =
        sample.all_values(0, delay_column::is_time) && !sample.values(1).any(delay_column::is_time);
    let both = |test: fn(&str) -> bool| sample.all_values(1, test) && sample.all_values(2, test);
    if holds_times && both(row_index::is_name) {
        return Likelihood::Likely;
    }
    if !both(row_index::is_integer) || sample.values(2).any(delay_column::is_time) {
        return Likelihood::Unlikely;
    }
    let [first, second, third] = [0, 1, 2].map(|column| HashSet::from_iter(sample.values(column)));
    let (rows, shared) = (sample.body.len(), second.intersection(&third).count());
    let (in_front, behind) = (overlap(&first, &second), overlap(&second, &third));
    if holds_times {
        // Long ids can pass for Unix times, but a node recurs more than a time does.
        let is_plain = behind >= 0.5 && 2 * first.len() > rows;
        return if is_plain { Likelihood::Likely } else { Likelihood::Possible("time stamps") };
    }
    // The links of a path or a ring count up too.
    let is_path = second.len() == rows && first.intersection(&second).count() + 1 >= rows;
    if !row_index::counts_up(sample.body, 0) || is_path {
        return Likelihood::Unlikely;
    }
    let is_possible = shared >= 2 && behind >= 0.25 && 2.0 * behind > in_front;
    // Without a header or a flag, a fourth field is an error unless the first is an index.
    let is_too_wide = sample.width() > 3
        && !(sample.has_header() || options.weight.is_some() || options.unweighted);
    if shared >= SHARED_NODES && behind >= 0.9 && rows >= 2 * shared || is_possible && is_too_wide {
        Likelihood::Likely
    } else if is_possible {
        Likelihood::Possible("row numbers")
    } else {
        Likelihood::Unlikely
    }
}

/// The share of all their values that both sets have.
fn overlap(one: &HashSet<&str>, other: &HashSet<&str>) -> f64 {
    one.intersection(other).count() as f64 / one.union(other).count().max(1) as f64
}
