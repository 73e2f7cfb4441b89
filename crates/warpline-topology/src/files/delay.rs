//! Delays as people write them: `1.5`, `1,5`, `1.234,5`, `2e-3`.
//!
//! `1,234` alone may be a fraction or over a thousand. It is taken as a fraction for the moment,
//! and [`Delays::finish`] checks that against how the rest of the file writes its numbers.

use super::diagnostics::{ReadError, Warnings};
use crate::message::quote;
use crate::problem::FileProblem;

/// The delay of a link that states none.
pub(super) const MISSING: f64 = 1.0;

/// Marks that only ever group thousands.
const GROUPING: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// Parses the delays of one file.
#[derive(Default)]
pub(super) struct Delays {
    /// Whether the file's layout is that of a locale with decimal commas.
    pub comma_likely: bool,
    comma: Usage,
    point: Usage,
}

/// How a file has used the comma, or the point.
#[derive(Default)]
struct Usage {
    /// Whether some number has the mark where it cannot group thousands, as in `0,5`.
    surely_decimal: bool,
    /// The first number, and its line, in which the mark may also group thousands.
    doubtful: Option<(usize, String)>,
}

impl Delays {
    /// The delay in `text`, or `None` if that is blank.
    pub fn parse(&mut self, text: &str, line: usize) -> Result<Option<f64>, ReadError> {
        let text = text.trim();
        if text.is_empty() {
            return Ok(None);
        }
        let problem = match number(text) {
            None => FileProblem::NotANumber,
            Some((value, _)) if value < 0.0 => FileProblem::NegativeDelay,
            Some((value, _)) if !value.is_finite() => FileProblem::NonFiniteDelay,
            Some((value, None)) => return Ok(Some(value)),
            Some((value, Some(mark))) => {
                let usage = if mark == ',' { &mut self.comma } else { &mut self.point };
                if ungroup(text, &[mark]).is_none() {
                    usage.surely_decimal = true;
                } else if usage.doubtful.is_none() {
                    usage.doubtful = Some((line, text.to_owned()));
                }
                return Ok(Some(value));
            }
        };
        Err(problem(text.to_owned()).at(line))
    }

    /// Fails on a number such as `1,250` if the file's other numbers do not show whether its mark
    /// is a decimal mark or groups thousands.
    pub fn finish(self, warnings: &mut Warnings) -> Result<(), ReadError> {
        let Self { comma_likely, comma, point } = self;
        if let Some((line, text)) = comma.doubtful.filter(|_| !comma.surely_decimal) {
            if !comma_likely || point.surely_decimal || point.doubtful.is_some() {
                return Err(FileProblem::AmbiguousNumber(text).at(line));
            }
            warnings.add(line, format!("took the comma in {} as a decimal mark", quote(&text)));
        }
        match point.doubtful {
            Some((line, text)) if comma.surely_decimal && !point.surely_decimal => {
                Err(FileProblem::AmbiguousNumber(text).at(line))
            }
            _ => Ok(()),
        }
    }
}

/// Whether `text` is a number, even one that is no valid delay.
pub(super) fn is_number(text: &str) -> bool {
    number(text).is_some()
}

/// The value of `text`, taking a doubtful mark as a decimal mark.
pub(super) fn number_value(text: &str) -> Option<f64> {
    number(text).map(|(value, _)| value)
}

/// Whether `text` is a number or an attempt at one, such as `5ms`, and so no column name.
pub(super) fn resembles_number(text: &str) -> bool {
    let unsigned = text.trim_start_matches(['-', '−', '+', '.', ',']);
    unsigned.starts_with(|first: char| first.is_ascii_digit()) || is_number(text)
}

/// The value, and the decimal mark if there is one.
fn number(text: &str) -> Option<(f64, Option<char>)> {
    if let Ok(value) = text.parse() {
        return Some((value, text.contains('.').then_some('.')));
    }
    let (sign, text) = match text.strip_prefix(['-', '−']) {
        Some(unsigned) => ("-", unsigned),
        None => ("", text),
    };
    let as_decimal = |(mark, other): (char, char)| {
        let (whole, fraction) = text.split_once(mark)?;
        let digits = ungroup(whole, &[other]).or_else(|| ungroup(whole, &GROUPING));
        let value = format!("{sign}{}.{fraction}", digits.as_deref().unwrap_or(whole));
        Some((value.parse().ok()?, Some(mark)))
    };
    [(',', '.'), ('.', ',')].into_iter().find_map(as_decimal).or_else(|| {
        let digits = [&[','][..], &['.'], &GROUPING].iter().find_map(|marks| ungroup(text, marks));
        Some((format!("{sign}{}", digits.as_deref().unwrap_or(text)).parse().ok()?, None))
    })
}

/// The digits of `text`, if `marks` split it into thousands.
fn ungroup(text: &str, marks: &[char]) -> Option<String> {
    let (first, rest) = text.split_once(marks)?;
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let grouped = (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && rest.split(marks).all(|group| group.len() == 3 && digits(group));
    grouped.then(|| text.replace(marks, ""))
}
