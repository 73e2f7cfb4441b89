//! Lines that start with `#` or `%`, and may be links of a node such as `#rust` and not comments.
//!
//! They are links if the file also has such a name as the second end of a link, where it cannot
//! start a comment. Otherwise they stay comments. Either way a warning says so.
//!
//! Among links that all have delays, two words are more likely a comment. They are a link only if
//! one of them is also an end elsewhere.

use std::collections::HashSet;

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
        let is_delay = |cell: &str| {
            resembles_number(cell) || cell.starts_with('{') || vocabulary::is_null(cell)
        };
        let fits = match row.width() {
            0 | 1 => false,
            2 => true,
            3 if is_delay(row.field(2)) => true,
            other if separator != Separator::Spaces => other <= width,
            other => other <= width && row.fields[2..].iter().any(|cell| is_delay(cell)),
        };
        fits && !row.field(0).ends_with(':') && vocabulary::end_columns(&row.fields).is_none()
    };
    let link_like = || marked().filter_map(split).filter(looks_like_link);
    let lacks_delay = |row: &Row| is_weighted && row.width() == 2;
    let mut ends = HashSet::new();
    if link_like().any(|row| lacks_delay(&row)) {
        let sure = link_like().filter(|row| !lacks_delay(row));
        let rows = lines.content().filter_map(split).chain(sure);
        ends.extend(rows.flat_map(|row| row.fields.into_iter().take(2)));
    }
    let is_likely =
        |row: &Row| !lacks_delay(row) || row.fields.iter().any(|name| ends.contains(name));
    let likely = || link_like().filter(is_likely);
    // Spreadsheets call their column of row numbers `#`.
    let header = marked().filter_map(split).next().filter(|row| {
        row.field(0) == "#"
            && row.width() == width
            && vocabulary::end_columns(&row.fields).is_some()
    });
    let has_marked_end = likely().next().is_some() && {
        let plain = lines.content().filter(|line| line.text.contains(['#', '%'])).filter_map(split);
        plain.chain(likely()).any(|row| is_marked_name(row.field(1)))
    };
    let (mut links, mut comments) = (Vec::new(), Vec::new());
    for row in link_like() {
        let kind = if has_marked_end && is_likely(&row) { &mut links } else { &mut comments };
        kind.push(row.line);
    }

    lines.keep(header.map(|row| row.line.number));
    lines.keep(links.iter().map(|line| line.number));
    if let Some(first) = links.first() {
        let (how_many, example) = (count(links.len(), "line"), quote(first.text));
        let message = format!(
            "names here start with # or %, so took {how_many} such as {example} for links; \
             put a space after the mark to make a comment"
        );
        warnings.add(first.number, message);
    }
    let first = *comments.first()?;
    let (how_many, example) = (count(comments.len(), "line"), quote(first.text));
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
