//! Deciding what each column of an edge list holds.

use super::fields::Row;
use super::{delay_column, end_columns, row_index};
use crate::files::diagnostics::{ReadError, Warnings};
use crate::files::links::Direction;
use crate::files::options::ReadOptions;
use crate::message::quote;

pub(super) struct Columns {
    pub ends: [usize; 2],
    pub delay: Option<usize>,
    /// The most fields that a row may have.
    pub width: usize,
    /// Gephi's `Type` column, which says `Directed` or `Undirected`.
    direction: Option<usize>,
    /// What `Undirected` in that column means: a mark of the whole graph, or of one link.
    undirected: Direction,
    /// The header's names. Empty if there is no header.
    names: Vec<String>,
}

impl Columns {
    /// `body` is a sample of the rows below the header, and is not empty.
    pub fn choose(
        header: Option<&Row>,
        body: &[Row],
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Result<Self, ReadError> {
        let names =
            header.map_or_else(Vec::new, |header| row_index::column_names(header, body, warnings));
        let sample = Sample { names: &names, body, line: header.map(|header| header.line.number) };
        let locate = |problem| ReadError { line: sample.line, problem };
        let ends = end_columns::choose(&sample, options, warnings).map_err(locate)?;
        let delay = delay_column::choose(&sample, ends, options, warnings).map_err(locate)?;

        let chosen_by_user =
            options.ends.is_some() || options.weight.is_some() || options.unweighted;
        let width = match header {
            Some(_) => names.len().max(3),
            None if chosen_by_user => sample.width().max(3),
            // Any further field is more likely a decimal comma or a name with a space than a column.
            None => ends[1] + 2,
        };
        let direction = (0..names.len())
            .find(|column| !ends.contains(column) && sample.holds_directions(*column));
        let is_mixed = direction.is_some_and(|column| {
            sample.values(column).any(|value| value.eq_ignore_ascii_case("directed"))
        });
        let undirected = if is_mixed { Direction::BothWays } else { Direction::UndirectedGraph };
        Ok(Self { ends, delay, width, direction, undirected, names })
    }

    pub fn direction(&self, row: &Row) -> Direction {
        match self.direction.map_or("", |column| row.field(column)) {
            value if value.eq_ignore_ascii_case("directed") => Direction::Directed,
            value if value.eq_ignore_ascii_case("undirected") => self.undirected,
            value if value.eq_ignore_ascii_case("mutual") => Direction::BothWays,
            _ => Direction::Unstated,
        }
    }

    /// The column as messages call it.
    pub fn name(&self, column: usize) -> String {
        describe(&self.names, column)
    }
}

/// The header and the first rows, from which the columns are chosen.
pub(super) struct Sample<'a> {
    /// Empty if there is no header.
    pub names: &'a [String],
    pub body: &'a [Row<'a>],
    /// The header's line.
    pub line: Option<usize>,
}

impl Sample<'_> {
    pub fn has_header(&self) -> bool {
        !self.names.is_empty()
    }

    /// The number of columns: those of the header, or else those of the widest row.
    pub fn width(&self) -> usize {
        if self.has_header() { self.names.len() } else { super::fields::widest(self.body) }
    }

    /// The column's header, or "" if it has none.
    pub fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// The column as messages call it.
    pub fn describe(&self, column: usize) -> String {
        describe(self.names, column)
    }

    /// The words by which a flag can choose each of `columns`.
    pub fn choices(&self, columns: &[usize]) -> Vec<String> {
        let choice = |&column: &usize| match self.name(column) {
            "" => (column + 1).to_string(),
            name => name.to_owned(),
        };
        columns.iter().map(choice).collect()
    }

    /// The column's cells that are not empty.
    pub fn values(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.body.iter().map(move |row| row.field(column)).filter(|value| !value.is_empty())
    }

    /// Whether the column has values, and `test` holds for each.
    pub fn all_values(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        self.values(column).next().is_some() && self.values(column).all(test)
    }

    pub fn holds_directions(&self, column: usize) -> bool {
        let words = ["directed", "undirected", "mutual"];
        self.all_values(column, |value| words.iter().any(|word| word.eq_ignore_ascii_case(value)))
    }

    /// Those of `columns` that a flag's `word` names: exactly, else in another case, else by
    /// their number from 1.
    pub fn named_by(&self, word: &str, columns: &[usize]) -> Vec<usize> {
        let tests: [&dyn Fn(usize) -> bool; 3] = [
            &|column| self.name(column) == word,
            &|column| self.name(column).to_lowercase() == word.to_lowercase(),
            &|column| word.parse() == Ok(column + 1),
        ];
        let matching = tests
            .map(|test| Vec::from_iter(columns.iter().copied().filter(|&column| test(column))));
        matching.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
    }
}

/// The column's quoted name, or else its number from 1.
fn describe(names: &[String], column: usize) -> String {
    match names.get(column).filter(|name| !name.is_empty()) {
        Some(name) => quote(name),
        None => (column + 1).to_string(),
    }
}
