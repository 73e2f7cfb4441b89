//! The backtrace of a panic. Most panics are undone, so its symbols are looked up only when it is shown.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A backtrace, if `RUST_BACKTRACE` asks for one. It depends on the engine, so it takes no part in
/// comparisons and does not show in `Debug`.
#[derive(Clone, Default)]
pub struct PanicTrace(Option<Arc<Frames>>);

enum Frames {
    Captured(Backtrace),
    /// From another rank.
    Received(String),
}

impl PanicTrace {
    pub(super) fn capture() -> Self {
        let trace = Backtrace::capture();
        let is_captured = trace.status() == BacktraceStatus::Captured;
        Self(is_captured.then(|| Arc::new(Frames::Captured(trace))))
    }

    pub(crate) fn text(&self) -> Option<String> {
        let is_full = std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value == "full");
        Some(match &**self.0.as_ref()? {
            Frames::Captured(trace) if is_full => trace.to_string().trim_end().into(),
            Frames::Captured(trace) => shorten(&trace.to_string()),
            Frames::Received(text) => text.clone(),
        })
    }
}

/// Leaves out the frames of the panic hook and of the thread's start, as the standard hook does.
fn shorten(trace: &str) -> String {
    let lines: Vec<_> = trace.lines().collect();
    let find = |marker: &str| lines.iter().position(|line| line.contains(marker));
    let first = find("__rust_end_short_backtrace").map_or(0, |marker| marker + 1);
    let end = find("__rust_begin_short_backtrace").unwrap_or(lines.len());
    let is_place = |line: &&&str| line.trim_start().starts_with("at ");
    Vec::from_iter(lines[first..end.max(first)].iter().skip_while(is_place).copied()).join("\n")
}

impl PartialEq for PanicTrace {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for PanicTrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Serialize for PanicTrace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.text().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for PanicTrace {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Option::<String>::deserialize(deserializer)?;
        Ok(Self(text.map(|text| Arc::new(Frames::Received(text)))))
    }
}
