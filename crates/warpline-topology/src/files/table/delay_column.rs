//! Finding the column that holds the delays, and telling it from a column of time stamps.

use super::columns::Sample;
use super::{row_index, vocabulary};
use crate::files::delay::resembles_number;
use crate::files::diagnostics::Warnings;
use crate::files::options::ReadOptions;
use crate::problem::FileProblem;

/// Returns `None` if every delay is to be 1.
pub(super) fn choose(
    sample: &Sample,
    ends: [usize; 2],
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Option<usize>, FileProblem> {
    if options.unweighted {
        return Ok(None);
    }
    let mut others: Vec<usize> =
        (0..sample.width()).filter(|column| !ends.contains(column)).collect();
    if let Some(weight) = &options.weight {
        return named_column(sample, &others, weight).map(Some);
    }
    // Without a name for any other column, the delay is the field after the ends.
    let by_position = others.is_empty() || !sample.has_header() && options.ends.is_none();
    if by_position {
        others = vec![ends[0].max(ends[1]) + 1];
    }
    let (times, others): (Vec<usize>, Vec<usize>) =
        others.into_iter().partition(|&column| holds_time_stamps(sample, column));
    let column = if by_position {
        others.first().copied()
    } else {
        by_name_or_values(sample, &others, warnings)?
    };
    match (column, times.first()) {
        (Some(_), _) => {}
        (None, Some(&time)) => {
            let name = sample.describe(time);
            let message = format!(
                "column {name} holds time stamps, so every delay is 1; \
                 pass --weight {name} if they are delays"
            );
            warnings.add(sample.line, message);
        }
        (None, None) => {
            let is_explained =
                |&column: &usize| is_id(sample, column) || sample.holds_directions(column);
            if !others.iter().all(is_explained) {
                warnings.add(sample.line, "no column holds delays, so every delay is 1");
            }
        }
    }
    Ok(column)
}

/// The column that `--weight` names.
fn named_column(sample: &Sample, others: &[usize], weight: &str) -> Result<usize, FileProblem> {
    if let Some(column) = at_most_one(sample, &sample.named_by(weight, others))? {
        Ok(column)
    } else if sample.has_header() || weight.parse::<usize>().is_ok() {
        Err(FileProblem::UnknownWeight {
            name: weight.to_owned(),
            available: sample.choices(others),
        })
    } else if sample.values(2).any(|value| value.starts_with('{')) {
        // The name is a key in NetworkX's dictionaries.
        Ok(2)
    } else {
        Err(FileProblem::NoHeader(weight.to_owned()))
    }
}

/// The column that is named like a delay or, failing that, the only one that holds numbers.
fn by_name_or_values(
    sample: &Sample,
    others: &[usize],
    warnings: &mut Warnings,
) -> Result<Option<usize>, FileProblem> {
    let preference = |column: &usize| vocabulary::delay_preference(sample.name(*column));
    let mut columns = others.to_vec();
    if let Some(best) = others.iter().filter_map(preference).min() {
        columns.retain(|column| preference(column) == Some(best));
        return at_most_one(sample, &columns);
    }
    columns.retain(|&column| !is_id(sample, column) && sample.values(column).any(resembles_number));
    let column = at_most_one(sample, &columns)?;
    if let Some(column) = column {
        warnings
            .add(sample.line, format!("took the column {} for the delay", sample.describe(column)));
    }
    Ok(column)
}

fn at_most_one(sample: &Sample, columns: &[usize]) -> Result<Option<usize>, FileProblem> {
    match columns {
        [] | [_] => Ok(columns.first().copied()),
        _ => Err(FileProblem::AmbiguousWeight(sample.choices(columns))),
    }
}

/// Whether the column identifies the rows, so that its numbers are no delays.
fn is_id(sample: &Sample, column: usize) -> bool {
    if sample.has_header() && vocabulary::is_row_number(sample.name(column)) {
        return true;
    }
    // Beside ends with known names, a first column of whole numbers must also count the rows.
    column == 0
        && sample.all_values(0, row_index::is_integer)
        && row_index::is_distinct(sample.body, 0)
        && (vocabulary::end_columns(sample.names).is_none() || row_index::counts_up(sample.body, 0))
}

fn holds_time_stamps(sample: &Sample, column: usize) -> bool {
    let name = sample.name(column);
    // A column called `time` may hold durations or time stamps, so its values decide.
    if vocabulary::delay_preference(&name.to_lowercase().replace("time", "")).is_some() {
        return false;
    }
    // Long delays in small units are round numbers more often than time stamps are.
    let is_round =
        |value: &str| value.ends_with("000000") && value.trim_end_matches('0').len() <= 2;
    vocabulary::is_time_stamp(name)
        || sample.all_values(column, is_date)
        || sample.all_values(column, is_unix_time) && !sample.all_values(column, is_round)
}

/// Whether `value` is a date or a Unix time.
pub(super) fn is_time(value: &str) -> bool {
    is_date(value) || is_unix_time(value)
}

/// Whether `value` is a Unix time from 1990 to 2039, in seconds, milli-, micro- or nanoseconds.
fn is_unix_time(value: &str) -> bool {
    let is_recent =
        |time: f64| [1.0, 1e3, 1e6, 1e9].iter().any(|unit| (6.3e8..2.2e9).contains(&(time / unit)));
    value.parse().is_ok_and(is_recent)
}

/// Whether `value` starts with a date such as `2024-03-01`, `1/3/2024` or `01.03.2024`.
pub(super) fn is_date(value: &str) -> bool {
    let date = value.split([' ', 'T']).next().unwrap_or(value);
    ['-', '/', '.'].into_iter().any(|mark| {
        let lengths: Vec<usize> = date.split(mark).take(4).map(str::len).collect();
        date.split(mark).all(row_index::is_integer)
            && matches!(lengths[..], [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 2 | 4])
    })
}
