//! Turning bytes into text whose lines end in `\n`.
//!
//! The encoding is the first of: the byte-order mark, the user's choice, UTF-16 evident from its
//! zero bytes, the XML declaration, UTF-8 if that is valid, and Windows-1252 with a warning.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::diagnostics::{ReadError, Warnings};
use crate::message::quote;
use crate::problem::FileProblem;

/// A text encoding: one of `encoding_rs`, or UTF-32, which that crate lacks.
#[derive(Clone, Copy)]
pub(super) enum Charset {
    Standard(&'static Encoding),
    /// Holds the function that reads a code unit in the file's byte order.
    Utf32(fn([u8; 4]) -> u32),
}

impl Charset {
    /// The encoding, if the start of the file or the user settles it.
    pub fn evident(bytes: &[u8], chosen: Option<&'static Encoding>) -> Option<Self> {
        match bytes {
            [0xff, 0xfe, 0, 0, ..] => Some(Self::Utf32(u32::from_le_bytes)),
            [0, 0, 0xfe, 0xff, ..] => Some(Self::Utf32(u32::from_be_bytes)),
            _ => {
                let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
                marked.or(chosen).or_else(|| unmarked_utf16(bytes)).map(Self::Standard)
            }
        }
    }

    /// The bytes in a code unit.
    pub fn unit_size(self) -> usize {
        match self {
            Self::Utf32(_) => 4,
            Self::Standard(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => 2,
            Self::Standard(_) => 1,
        }
    }

    fn decode(self, bytes: &[u8]) -> Result<String, ReadError> {
        let mut text = String::new();
        let (name, valid) = match self {
            Self::Standard(encoding) => {
                let mut decoder = encoding.new_decoder_without_bom_handling();
                let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
                text.reserve(room.ok_or(FileProblem::TooLarge)?);
                let (end, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
                (encoding.name(), end == DecoderResult::InputEmpty)
            }
            Self::Utf32(number) => {
                let character = |unit: &[u8]| char::from_u32(number(unit.try_into().ok()?));
                text.extend(bytes.chunks(4).map_while(character));
                ("UTF-32", text.chars().count() * 4 == bytes.len())
            }
        };
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        if !valid {
            return Err(FileProblem::InvalidText(name).at(line_at(&text, text.len())));
        }
        // Joined files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
        if text.contains('\u{feff}') {
            text = text.replace('\u{feff}', "");
        }
        text.truncate(text.trim_end_matches('\u{1a}').len());
        Ok(text)
    }
}

/// The encoding with this label. Python's spellings, such as `latin-1` and `utf_8`, work too.
pub(super) fn encoding_named(label: &str) -> Result<&'static Encoding, FileProblem> {
    let hyphenated = label.to_lowercase().replace('_', "-").replace("utf16", "utf-16");
    let joined = hyphenated.replace('-', "");
    [label, hyphenated.trim_end_matches("-sig"), &joined, &joined.replace("utf16", "utf-16")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .ok_or_else(|| FileProblem::UnknownEncoding(label.to_owned()))
}

pub(super) fn decode(
    bytes: &[u8],
    chosen: Option<&'static Encoding>,
    warnings: &mut Warnings,
) -> Result<String, ReadError> {
    if let Some(charset) = Charset::evident(bytes, chosen) {
        return charset.decode(bytes);
    }
    if let Some(label) = declared_label(bytes) {
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        let encoding = encoding_named(label).map_err(|problem| problem.at(1))?.output_encoding();
        if encoding != UTF_8 {
            return Charset::Standard(encoding).decode(bytes);
        }
    }
    Charset::Standard(UTF_8).decode(bytes).or_else(|error| guess_code_page(bytes, error, warnings))
}

/// Decodes text that is not UTF-8 as Windows-1252. If that is implausible, returns `error`, which
/// says where the text stops being UTF-8.
fn guess_code_page(
    bytes: &[u8],
    error: ReadError,
    warnings: &mut Warnings,
) -> Result<String, ReadError> {
    // A file that is partly UTF-8 would get two spellings of one name, and so two nodes.
    if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
        return Err(error);
    }
    let text = Charset::Standard(WINDOWS_1252).decode(bytes)?;
    // Bytes that Windows-1252 leaves unassigned decode to these controls.
    if text.contains(|character| ('\u{80}'..='\u{9f}').contains(&character)) {
        return Err(error);
    }
    let example = text.split_ascii_whitespace().find(|word| !word.is_ascii()).unwrap_or_default();
    let message = format!(
        "not UTF-8, so read as Windows-1252, which gives {}; pass --encoding if that is wrong",
        quote(example)
    );
    warnings.add(error.line, message);
    Ok(text)
}

/// Recognises UTF-16 without a byte-order mark. Separators, digits and line ends are ASCII, so
/// many pairs of bytes have a zero, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |side: usize| start.chunks_exact(2).filter(|pair| pair[side] == 0).count();
    let dominates = |side: usize| zeros(side) > start.len() / 16 + 4 * zeros(1 - side) + 1;
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(side, utf16)| dominates(side).then_some(utf16))
}

/// The `encoding` of an XML declaration.
fn declared_label(bytes: &[u8]) -> Option<&str> {
    let start = bytes[..bytes.len().min(256)].trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(start.split(|&byte| byte == b'>').next()?).ok()?;
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

/// The line, counted from 1, that holds the byte at `offset`. Takes time linear in `offset`.
pub(super) fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}
