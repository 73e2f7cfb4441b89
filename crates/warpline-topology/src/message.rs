//! Formatting of user input and file positions in errors and warnings.

/// Input as it appears in a message: quoted, cut short, and with control characters escaped.
pub(super) fn quote(text: &str) -> String {
    const SHOWN: usize = 80;
    let mut quoted = String::from('`');
    for (index, character) in text.chars().enumerate() {
        if index == SHOWN {
            quoted.push_str("...");
            break;
        } else if character.is_control() {
            quoted.extend(character.escape_default());
        } else {
            quoted.push(character);
        }
    }
    quoted + "`"
}

/// The first few `items`, quoted, for a message.
pub(super) fn list(items: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = items.iter().take(SHOWN).map(|item| quote(item.as_ref())).collect();
    match items.len() {
        0 => "none".to_owned(),
        1..=SHOWN => shown.join(", "),
        count => format!("{} and {} more", shown.join(", "), count - SHOWN),
    }
}

/// `file:line`, or `file` alone.
#[cfg(feature = "files")]
pub(super) fn place(path: &std::path::Path, line: Option<usize>) -> String {
    match line {
        Some(line) => format!("{}:{line}", path.display()),
        None => path.display().to_string(),
    }
}

/// A number and its noun, such as `1 node` or `3 nodes`.
#[cfg(feature = "files")]
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
