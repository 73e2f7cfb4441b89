//! Lines that start with `#` or `%`, and may be links of a node such as `#rust` and not comments.
//!
//! They are links if the file also has such a name as the second end of a link, where it cannot
//! start a comment. Otherwise they stay comments. Either way a warning says so.

use super::fields::{self, Row};
use super::lines::{Line, Lines};
use super::separator::{self, Separator};
use super::{SAMPLE_ROWS, vocabulary};
use crate::files::delay::resembles_number;
use crate::files::diagnostics::{ReadError, Warnings, malformed};
use crate::format::Format;
use crate::message::{count, quote};

/// Makes `lines` keep the comments that are links or the header. Returns the first line that looks
/// like a link and stays a comment.
pub(super) fn resolve<'a>(lines: &mut Lines<'a>, warnings: &mut Warnings) -> Option<Line<'a>> {
    let marked = || lines.comments().filter(|line| !fields::starts_with_comment_mark(line.text));
    marked().next()?;
    let mut sample: Vec<Line> = lines.content().take(SAMPLE_ROWS).collect();
    if sample.is_empty() {
        sample = marked().take(SAMPLE_ROWS).collect();
    }
    let separator = lines.declared_separator().or_else(|| separator::infer(&sample).ok())?;
    let split = |line| Row::split(line, separator).ok();
    let sample: Vec<Row> = sample.into_iter().filter_map(split).collect();

    let width = fields::widest(&sample);
    let is_weighted = sample.len() >= 2 && sample.iter().all(|row| row.width() > 2);
    let looks_like_link = |row: &Row| {
        let has_delay = resembles_number(row.field(2)) || row.field(2).starts_with('{');
        let fits = match row.width() {
            0 | 1 => false,
            2 => !is_weighted,
            3 if has_delay => true,
            other => other <= width && separator != Separator::Spaces,
        };
        fits && !row.field(0).ends_with(':') && vocabulary::end_columns(&row.fields).is_none()
    };
    let link_like = || marked().filter_map(split).filter(looks_like_link);
    let (first, numbers) =
        (link_like().next(), Vec::from_iter(link_like().map(|row| row.line.number)));
    // Spreadsheets call their column of row numbers `#`.
    let header = marked().filter_map(split).next().filter(|row| {
        row.field(0) == "#"
            && row.width() == width
            && vocabulary::end_columns(&row.fields).is_some()
    });
    let has_marked_end = first.is_some() && {
        let plain = lines.content().filter(|line| line.text.contains(['#', '%'])).filter_map(split);
        plain.chain(link_like()).any(|row| is_marked_name(row.field(1)))
    };

    lines.keep(header.map(|row| row.line.number));
    let first = first?.line;
    let (how_many, example) = (count(numbers.len(), "line"), quote(first.text));
    if has_marked_end {
        lines.keep(numbers);
        let message = format!(
            "names here start with # or %, so took {how_many} such as {example} for links; \
             put a space after the mark to make a comment"
        );
        warnings.add(first.number, message);
        return None;
    }
    let message = format!(
        "skipped {how_many} such as {example} as comments, though they look like links; \
         pass --no-comments if names start with # or %"
    );
    warnings.add(first.number, message);
    Some(first)
}

/// The error for a file that has no links except for comments such as `line`.
pub(super) fn only_comments(line: Line) -> ReadError {
    let cause = format!(
        "the file is empty apart from comments such as {}; \
         pass --no-comments if names start with # or %",
        quote(line.text)
    );
    malformed(Format::EdgeList, line.number, cause)
}

fn is_marked_name(name: &str) -> bool {
    name.starts_with(['#', '%'])
        && !fields::starts_with_comment_mark(name)
        && !fields::is_spreadsheet_error(name)
}
