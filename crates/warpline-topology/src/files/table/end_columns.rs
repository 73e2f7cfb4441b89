//! Finding the two columns that hold the ends of each link: by `--ends`, by the header's names,
//! or by the values.

use std::collections::HashSet;

use super::columns::Sample;
use super::leading_column::{self, Likelihood};
use super::{delay_column, row_index, vocabulary};
use crate::files::delay::{is_number, resembles_number};
use crate::files::diagnostics::Warnings;
use crate::files::options::ReadOptions;
use crate::problem::FileProblem;

/// How many columns are compared in pairs, which bounds the work on a wide table.
const COMPARED_COLUMNS: usize = 12;

pub(super) fn choose(
    sample: &Sample,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<[usize; 2], FileProblem> {
    if let Some([from, to]) = &options.ends {
        let from = named_column(sample, from, None)?;
        return Ok([from, named_column(sample, to, Some(from))?]);
    }
    if let Some(ends) = vocabulary::end_columns(sample.names) {
        return Ok([ends.from, ends.to]);
    }
    let mut ends = if sample.has_header() {
        by_values(sample, options)
    } else if row_index::leads_names(sample.body) {
        [1, 2]
    } else {
        [0, 1]
    };
    if resembles_matrix(sample) {
        return Err(FileProblem::OtherFormat("an adjacency matrix that is not square"));
    }
    if ends == [0, 1] {
        match leading_column::precedes_ends(sample, options) {
            Likelihood::Likely => ends = [1, 2],
            Likelihood::Possible(content) => {
                let message = format!(
                    "took column {} for an end; if it holds {content}, pass --ends 2,3",
                    sample.describe(0)
                );
                warnings.add(sample.line, message);
            }
            Likelihood::Unlikely => {}
        }
    }
    let follows_unnamed_index = sample.has_header() && sample.name(0).is_empty() && ends == [1, 2];
    if ends != [0, 1] && !follows_unnamed_index {
        let [from, to] = ends.map(|column| sample.describe(column));
        let message =
            format!("took the columns {from} and {to} for the ends; --ends chooses others");
        warnings.add(sample.line, message);
    }
    Ok(ends)
}

/// Whether the cells are all 0 or 1, or several columns are named after nodes in the first one.
fn resembles_matrix(sample: &Sample) -> bool {
    let is_bit = |value: &str| value == "0" || value == "1";
    let labels: HashSet<&str> = sample.values(0).filter(|label| !is_number(label)).collect();
    let repeated = sample.names.iter().skip(1).filter(|name| labels.contains(name.as_str()));
    repeated.count() >= 3
        || sample.has_header()
            && sample.width() > 3
            && (1..sample.width()).all(|column| sample.all_values(column, is_bit))
}

/// The column that `word` of `--ends` names, other than the one that is `taken`.
fn named_column(sample: &Sample, word: &str, taken: Option<usize>) -> Result<usize, FileProblem> {
    let columns: Vec<usize> = (0..sample.width()).filter(|&column| Some(column) != taken).collect();
    sample.named_by(word, &columns).first().copied().ok_or_else(|| FileProblem::UnknownEnd {
        name: word.to_owned(),
        available: sample.choices(&columns),
    })
}

/// The first two columns that are not a row index, a delay, a time or a direction. If those two
/// have no name in common but two other columns of text do, these are the ends.
fn by_values(sample: &Sample, options: &ReadOptions) -> [usize; 2] {
    let is_something_else = |column: usize| {
        let name = sample.name(column);
        options.weight.as_ref().is_some_and(|weight| weight.eq_ignore_ascii_case(name))
            || vocabulary::delay_preference(name).is_some() && sample.all_values(column, is_number)
            || vocabulary::is_time_stamp(name)
            || sample.all_values(column, delay_column::is_date)
            || sample.holds_directions(column)
    };
    let all = (0..sample.width()).filter(|&column| !is_something_else(column));
    let all: Vec<usize> = all.take(COMPARED_COLUMNS).collect();
    let mut columns = &all[..];
    while let &[first, second, third, ..] = columns
        && is_row_index(sample, first, [second, third])
    {
        columns = &columns[1..];
    }
    let &[from, to, ..] = columns else { return [0, 1] };
    if shared_values(sample, [from, to]) > 0 {
        return [from, to];
    }
    let text: Vec<usize> =
        columns.iter().copied().filter(|&column| is_text(sample, column)).collect();
    let pairs = text.iter().flat_map(|&left| text.iter().map(move |&right| [left, right]));
    let scored =
        pairs.filter(|[left, right]| left < right).map(|pair| (shared_values(sample, pair), pair));
    let best = scored.rev().max_by_key(|&(shared, _)| shared);
    best.filter(|&(shared, _)| shared > 0).map_or([from, to], |(_, pair)| pair)
}

/// Whether `column` only identifies the rows, so that the `next` two columns are the ends.
fn is_row_index(sample: &Sample, column: usize, next: [usize; 2]) -> bool {
    let name = sample.name(column);
    if vocabulary::is_unnamed(name) {
        return true;
    }
    if !row_index::is_distinct(sample.body, column) {
        return false;
    }
    let is_whole = |column| sample.all_values(column, row_index::is_integer);
    let both_text = next.iter().all(|&column| is_text(sample, column));
    let both_whole = next.into_iter().all(is_whole);
    if vocabulary::is_row_number(name) {
        return both_text || both_whole;
    }
    // A column of row numbers with any other name must be told from a column of node numbers.
    is_whole(column)
        && (both_text
            || both_whole
                && row_index::counts_up(sample.body, column)
                && shared_values(sample, [column, next[0]]) == 0
                && shared_values(sample, next) > 0)
}

fn is_text(sample: &Sample, column: usize) -> bool {
    sample.values(column).any(|value| !resembles_number(value) && !vocabulary::is_null(value))
}

/// How many different values are in both columns. Links meet at nodes, so the ends share many.
fn shared_values(sample: &Sample, columns: [usize; 2]) -> usize {
    let [left, right] = columns.map(|column| sample.values(column).collect::<HashSet<_>>());
    left.intersection(&right).count()
}
