//! Deciding which columns hold a link's ends and its delay.

use super::fields::Row;
use super::vocabulary;
use crate::files::delay::resembles_number;
use crate::files::{FileProblem, ReadError, Warnings};
use crate::message::quote;

pub(super) struct Columns {
    pub from: usize,
    pub to: usize,
    pub delay: Option<usize>,
    /// The most fields that a row may have.
    pub width: usize,
}

impl Columns {
    pub fn choose(
        header: Option<&Row>,
        body: &[Row],
        weight: Option<&str>,
        warnings: &mut Warnings,
    ) -> Result<Self, ReadError> {
        let Some(header) = header else { return Self::without_header(body, weight) };
        let first = usize::from(header.width() > 2 && header.field(0).is_empty());
        let ends = vocabulary::end_columns(header);
        let (from, to) = ends.map_or((first, first + 1), |ends| (ends.from, ends.to));
        let others: Vec<usize> =
            (0..header.width()).filter(|&column| column != from && column != to).collect();
        let delay = match weight {
            Some(weight) => chosen_delay(header, &others, weight).map(Some),
            // `from to` over rows that do have delays.
            None if others.is_empty() => Ok(Some(2)),
            None => evident_delay(header, &others, body, warnings),
        };
        let delay = delay.map_err(|problem| problem.at(header.line.number))?;
        Ok(Self { from, to, delay, width: header.width().max(3) })
    }

    fn without_header(body: &[Row], weight: Option<&str>) -> Result<Self, ReadError> {
        let plain = Self { from: 0, to: 1, delay: Some(2), width: 3 };
        let Some(weight) = weight else { return Ok(plain) };
        let width = body.iter().map(Row::width).max().unwrap_or(0);
        match weight.parse::<usize>() {
            Ok(number) if (3..=width).contains(&number) => {
                Ok(Self { delay: Some(number - 1), width, ..plain })
            }
            Ok(_) => {
                let available = (3..=width).map(|number| number.to_string()).collect();
                Err(FileProblem::UnknownWeight { name: weight.to_owned(), available }.into())
            }
            Err(_) if body.iter().any(|row| row.field(2).starts_with('{')) => Ok(plain),
            Err(_) => Err(FileProblem::NoHeader(weight.to_owned()).into()),
        }
    }
}

/// The column that `--weight` names: exactly, in another case, or by number.
fn chosen_delay(header: &Row, others: &[usize], weight: &str) -> Result<usize, FileProblem> {
    let tests: [&dyn Fn(usize) -> bool; 3] = [
        &|column| header.field(column) == weight,
        &|column| header.field(column).to_lowercase() == weight.to_lowercase(),
        &|column| weight.parse() == Ok(column + 1),
    ];
    for test in tests {
        let matching: Vec<usize> = others.iter().copied().filter(|&column| test(column)).collect();
        if let Some(column) = only(header, &matching)? {
            return Ok(column);
        }
    }
    Err(FileProblem::UnknownWeight { name: weight.to_owned(), available: names(header, others) })
}

/// The column named like a delay or, failing that, the only one that holds numbers.
fn evident_delay(
    header: &Row,
    others: &[usize],
    body: &[Row],
    warnings: &mut Warnings,
) -> Result<Option<usize>, FileProblem> {
    let rank = |column: &usize| vocabulary::delay_rank(header.field(*column));
    if let Some(best) = others.iter().filter_map(rank).min() {
        let named: Vec<_> =
            others.iter().copied().filter(|column| rank(column) == Some(best)).collect();
        return only(header, &named);
    }
    let mut numeric = others.to_vec();
    numeric.retain(|&column| {
        !vocabulary::is_row_number(header.field(column))
            && body.iter().any(|row| resembles_number(row.field(column)))
    });
    let column = only(header, &numeric)?;
    let message = match column {
        Some(column) => format!("took the column {} for the delay", quote(header.field(column))),
        None => "no column holds delays, so every delay is 1".to_owned(),
    };
    warnings.add(header.line.number, message);
    Ok(column)
}

fn only(header: &Row, columns: &[usize]) -> Result<Option<usize>, FileProblem> {
    match columns {
        [] | [_] => Ok(columns.first().copied()),
        _ => Err(FileProblem::AmbiguousWeight(names(header, columns))),
    }
}

fn names(header: &Row, columns: &[usize]) -> Vec<String> {
    columns.iter().map(|&column| header.field(column).to_owned()).collect()
}
