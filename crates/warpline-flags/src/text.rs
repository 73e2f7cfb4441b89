//! Messages for the user, which may quote a model, a file or a peer.

use std::fmt::Display;
use std::io::{self, Write};

/// Prints `warning: {problem}` to standard error, with control codes escaped.
pub fn warn(problem: impl Display) {
    labelled("warning", problem);
}

/// Prints `{label}: {message}`. Further lines are indented, so that quoted text cannot look like a
/// separate message.
pub(crate) fn labelled(label: &str, message: impl Display) {
    let lines: Vec<String> = message.to_string().lines().map(printable).collect();
    say(&format!("{label}: {}", lines.join("\n  ")));
}

/// Unlike `eprintln!`, this does not panic when standard error is closed or full.
pub(crate) fn say(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Escapes whatever would steer a terminal: control codes, and changes of writing direction.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        let redirects = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || redirects {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}
