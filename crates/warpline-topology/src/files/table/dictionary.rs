//! The third field that NetworkX writes by default: `{}` or `{'weight': 2.5, 'kind': 'fibre'}`.

use std::collections::BTreeSet;

use crate::files::diagnostics::Warnings;
use crate::message::list;
use crate::problem::FileProblem;

/// The keys that hold the delay when none is chosen, best first.
const USUAL_KEYS: [&str; 3] = ["delay", "latency", "weight"];
/// Keys are remembered only to be listed in a message.
const KEYS_REMEMBERED: usize = 100;

/// Takes delays out of the dictionaries of one file.
pub(super) struct Dictionaries<'a> {
    weight: Option<&'a str>,
    keys: BTreeSet<String>,
    any_dictionary: bool,
    any_delay: bool,
}

impl<'a> Dictionaries<'a> {
    pub fn new(weight: Option<&'a str>) -> Self {
        Self { weight, keys: BTreeSet::new(), any_dictionary: false, any_delay: false }
    }

    /// Returns `cell` itself unless it is a dictionary. Of a dictionary, returns the value that is
    /// the delay, or "" if it has none.
    pub fn delay_in<'cell>(&mut self, cell: &'cell str) -> &'cell str {
        let inside = cell.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
        let Some(inside) = inside.filter(|inside| inside.is_empty() || inside.contains(':')) else {
            return cell;
        };
        self.any_dictionary = true;
        let entries = || {
            let pairs = split_entries(inside).filter_map(|entry| entry.split_once(':'));
            pairs.map(|(key, value)| (unquote(key), unquote(value)))
        };
        let wanted = if self.weight.is_some() { self.weight.as_slice() } else { &USUAL_KEYS };
        let found = wanted.iter().find_map(|wanted| entries().find(|(key, _)| key == wanted));
        self.any_delay |= found.is_some();
        if !self.any_delay && self.keys.len() < KEYS_REMEMBERED {
            self.keys.extend(entries().map(|(key, _)| key.to_owned()));
        }
        found.map_or("", |(_, value)| value)
    }

    /// If no dictionary had a delay, fails when `--weight` asked for one, and warns otherwise.
    pub fn finish(self, warnings: &mut Warnings) -> Result<(), FileProblem> {
        if self.any_delay || !self.any_dictionary {
            return Ok(());
        }
        let available: Vec<String> = self.keys.into_iter().collect();
        if let Some(name) = self.weight {
            return Err(FileProblem::UnknownWeight { name: name.to_owned(), available });
        }
        if !available.is_empty() {
            warnings.add(None, format!("every delay is 1; --weight can name {}", list(&available)));
        }
        Ok(())
    }
}

/// Splits at the commas that are outside strings and brackets.
fn split_entries(inside: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut open_quote) = (0, None);
    inside.split(move |character| {
        match (open_quote, character) {
            (Some(quote), _) if quote == character => open_quote = None,
            (None, '\'' | '"') => open_quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            (None, ',') => return depth == 0,
            _ => {}
        }
        false
    })
}

fn unquote(text: &str) -> &str {
    text.trim().trim_matches(['\'', '"'])
}
