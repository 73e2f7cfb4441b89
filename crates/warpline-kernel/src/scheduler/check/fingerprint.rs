//! Comparing values that implement only `Debug`, by hashing their debug text.

use std::fmt::{self, Debug, Write};

use crate::model::mix;

/// A hash of `value`'s debug text in which the order of the entries within braces does not count.
/// Two equal hash maps print in different orders, and merely holding one is no fault.
pub(super) fn fingerprint(value: &dyn Debug) -> u64 {
    let mut hasher = Hasher::default();
    write!(hasher, "{value:?}").expect("a formatting trait implementation returned an error");
    hasher.outer.iter().fold(hasher.level.total(), |hash, level| mix(hash) ^ level.total())
}

/// The length of `value`'s debug text, which stands in for the memory that it holds.
pub(super) fn text_length(value: &dyn Debug) -> usize {
    struct Counter(usize);
    impl Write for Counter {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0 += text.len();
            Ok(())
        }
    }
    let mut counter = Counter(0);
    _ = write!(counter, "{value:?}");
    counter.0
}

/// The running hash of the text within one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Level {
    is_unordered: bool,
    /// The sum of the finished entries' hashes.
    entries: u64,
    current: u64,
}

impl Level {
    fn total(&self) -> u64 {
        self.entries.wrapping_add(mix(self.current))
    }
}

#[derive(Default)]
struct Hasher {
    level: Level,
    outer: Vec<Level>,
    /// The quote that would end the string or character being read.
    quote: Option<u8>,
    is_escaped: bool,
}

impl Hasher {
    fn absorb(&mut self, word: u64) {
        self.level.current =
            (self.level.current.rotate_left(5) ^ word).wrapping_mul(0x517c_c1b7_2722_0a95);
    }

    fn read(&mut self, byte: u8) {
        if let Some(quote) = self.quote {
            self.quote = (self.is_escaped || byte != quote).then_some(quote);
            self.is_escaped = !self.is_escaped && byte == b'\\';
            return self.absorb(byte.into());
        }
        match byte {
            b' ' => {}
            b'"' | b'\'' => self.quote = Some(byte),
            b'{' | b'[' | b'(' => {
                self.outer.push(self.level);
                self.level = Level { is_unordered: byte == b'{', entries: byte.into(), current: 0 };
            }
            b'}' | b']' | b')' if !self.outer.is_empty() => {
                let inner = self.level.total();
                self.level = self.outer.pop().unwrap_or_default();
                self.absorb(inner);
            }
            b',' if self.level.is_unordered => {
                self.level = Level { entries: self.level.total(), current: 0, ..self.level };
            }
            _ => self.absorb(byte.into()),
        }
    }
}

impl Write for Hasher {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().for_each(|byte| self.read(byte));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, HashMap};

    use super::fingerprint;

    #[test]
    fn only_the_order_of_maps_is_ignored() {
        let map =
            || (0..50).map(|n| (format!("\"{{{n},"), vec!['\'', '}'])).collect::<HashMap<_, _>>();
        assert_eq!(fingerprint(&map()), fingerprint(&map()));
        assert_ne!(fingerprint(&[1, 2]), fingerprint(&[2, 1]));
        assert_ne!(fingerprint(&"{a,b}"), fingerprint(&"{b,a}"));
        assert_ne!(fingerprint(&"a b"), fingerprint(&"ab"));
        let pairs = |a, b| fingerprint(&BTreeMap::from([(1, a), (2, b)]));
        assert_ne!(pairs((3, 4), (5, 6)), pairs((5, 4), (3, 6)));
    }
}
