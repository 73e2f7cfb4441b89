//! A point of a series, as a frame among the observer's output.

use super::{Action, Frame, Spool, Target};

/// The run takes this stream's frames out of the output.
const STREAM: Target<'static> = Target::Named("\0series");

/// Adds a point to the output of the running observer.
pub(crate) fn record(name: &str, value: f64) {
    let data = &[&value.to_le_bytes(), name.as_bytes()].concat();
    Spool::append(Frame { action: Action::Write, target: STREAM, data });
}

/// The name and the value, if `frame` is a point.
pub(crate) fn decode(frame: Frame<'_>) -> Option<(&str, f64)> {
    let (value, name) = frame.data.split_first_chunk().filter(|_| frame.target == STREAM)?;
    Some((str::from_utf8(name).ok()?, f64::from_le_bytes(*value)))
}
