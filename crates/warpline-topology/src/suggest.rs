//! Finding the names that a user may have meant.

const MOST_SUGGESTIONS: usize = 3;
/// Names are compared up to this many characters, which bounds the quadratic edit distance.
const COMPARED_LENGTH: usize = 64;

/// The closest of `names`, best first: those that differ in case or punctuation only, then those
/// that start with `wanted`, then misspellings, then those that contain it.
pub(super) fn close_names<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let wanted = letters_and_digits(wanted);
    if wanted.is_empty() {
        return Vec::new();
    }
    let mut close: Vec<_> = names
        .filter_map(|name| Some((closeness(&wanted, &letters_and_digits(name))?, name)))
        .collect();
    close.sort_by_key(|&(closeness, _)| closeness);
    close.into_iter().take(MOST_SUGGESTIONS).map(|(_, name)| name.to_owned()).collect()
}

fn letters_and_digits(name: &str) -> Vec<char> {
    let letters = name.chars().filter(|character| character.is_alphanumeric());
    letters.flat_map(char::to_lowercase).take(COMPARED_LENGTH).collect()
}

/// A sort key for how close `name` is to `wanted`: the kind of match, then its distance.
/// `None` if it is not close at all.
fn closeness(wanted: &[char], name: &[char]) -> Option<(u8, usize)> {
    let length_gap = name.len().abs_diff(wanted.len());
    if name.starts_with(wanted) {
        return Some((0, length_gap));
    }
    let tolerance = (wanted.len() / 3).min(3);
    if length_gap <= tolerance {
        let distance = edit_distance(wanted, name);
        if distance <= tolerance {
            return Some((1, distance));
        }
    }
    let contains = wanted.len() >= 3 && name.windows(wanted.len()).any(|part| part == wanted);
    contains.then_some((2, length_gap))
}

/// Insertions, deletions, substitutions and swaps of neighbours (optimal string alignment).
fn edit_distance(left: &[char], right: &[char]) -> usize {
    let mut previous: [usize; COMPARED_LENGTH + 1] = std::array::from_fn(|column| column);
    let mut older = previous;
    for row in 0..left.len() {
        let mut current = [row + 1; COMPARED_LENGTH + 1];
        for column in 0..right.len() {
            let substitute = previous[column] + usize::from(left[row] != right[column]);
            let mut best = substitute.min(previous[column + 1] + 1).min(current[column] + 1);
            if row > 0
                && column > 0
                && left[row] == right[column - 1]
                && left[row - 1] == right[column]
            {
                best = best.min(older[column - 1] + 1);
            }
            current[column + 1] = best;
        }
        (older, previous) = (previous, current);
    }
    previous[right.len()]
}
