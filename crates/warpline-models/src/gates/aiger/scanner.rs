//! The numbers in an AIGER file: lines of decimals, and the binary format's packed integers.

use std::fmt::Display;

pub(super) struct Scanner<'a> {
    rest: &'a [u8],
    /// The number of the line last read, from 1.
    line: usize,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, line: 0 }
    }

    /// Puts the current line's number in front of `problem`.
    pub(super) fn error(&self, problem: impl Display) -> String {
        format!("line {}: {problem}", self.line)
    }

    /// Reads a line of `required` to `N` numbers, and fills up with zeros. `what` names the line's
    /// content in an error.
    pub(super) fn numbers<const N: usize>(
        &mut self,
        required: usize,
        what: &str,
    ) -> Result<[u32; N], String> {
        self.line += 1;
        if self.rest.is_empty() {
            return Err(self.error(format!("expected {what}, but the file ends")));
        }
        let mut halves = self.rest.splitn(2, |&byte| byte == b'\n');
        let line = halves.next().unwrap_or_default();
        self.rest = halves.next().unwrap_or_default();
        parse_numbers(line, required).ok_or_else(|| {
            let excerpt = line[..line.len().min(40)].escape_ascii();
            self.error(format!("expected {what}, but found \"{excerpt}\""))
        })
    }

    /// Reads a number of seven bits to a byte, lowest first. A byte's top bit says that more
    /// follow.
    pub(super) fn binary_number(&mut self) -> Result<u32, &'static str> {
        let mut number = 0_u64;
        for shift in (0..u32::BITS).step_by(7) {
            let byte = self.rest.split_off_first().ok_or("the file ends")?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return number.try_into().or(Err("a number has over 32 bits"));
            }
        }
        Err("a number has over 32 bits")
    }
}

fn parse_numbers<const N: usize>(line: &[u8], required: usize) -> Option<[u32; N]> {
    let (mut numbers, mut count) = ([0; N], 0);
    for word in str::from_utf8(line).ok()?.split_ascii_whitespace() {
        *numbers.get_mut(count)? = word.parse().ok()?;
        count += 1;
    }
    (count >= required).then_some(numbers)
}
