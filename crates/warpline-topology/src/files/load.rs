//! Reading a file's bytes and decompressing them. Reading stops as soon as the file turns out to
//! be binary or too large.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;

use super::decode::Charset;
use crate::limits::SIZE_LIMIT;
use crate::problem::FileProblem;

/// How much is read before deciding whether the file is text.
const FIRST_BLOCK: u64 = 8192;

const GZIP_SIGNATURE: &[u8] = b"\x1f\x8b";

/// The first bytes of binary formats that are refused by name.
const SIGNATURES: &[(&[u8], &str)] = &[
    (GZIP_SIGNATURE, "a gzip archive inside another (unpack it first)"),
    (b"BZh91AY&SY", "a bzip2 archive (unpack it first)"),
    (b"SQLite format 3\0", "an SQLite database (export the links as CSV)"),
    (b"PAR1\x15", "a Parquet file (save it as CSV)"),
    (b"\xfd7zXZ", "an xz archive (unpack it first)"),
    (b"\x28\xb5\x2f\xfd", "a zstd archive (unpack it first)"),
    (b"PK\x03\x04", "a zip archive or a workbook (unpack it, or save it as CSV)"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook (save it as CSV)"),
    (b"%PDF-", "a PDF document"),
];

pub(super) fn load(path: &Path, chosen: Option<&'static Encoding>) -> Result<Vec<u8>, FileProblem> {
    let metadata = path.metadata().map_err(FileProblem::Unreadable)?;
    if metadata.is_dir() {
        return Err(FileProblem::Directory);
    }
    if metadata.len() > SIZE_LIMIT {
        return Err(FileProblem::TooLarge);
    }
    // Pipes and devices report no length, so the read is bounded too.
    let mut file = File::open(path).map_err(FileProblem::Unreadable)?.take(SIZE_LIMIT + 1);
    let mut start = Vec::new();
    let mut signature = file.by_ref().take(GZIP_SIGNATURE.len() as u64);
    signature.read_to_end(&mut start).map_err(FileProblem::Unreadable)?;
    let whole = start.as_slice().chain(&mut file);
    let outcome = if start == GZIP_SIGNATURE {
        read_text(MultiGzDecoder::new(whole), chosen, damaged_gzip)
    } else {
        read_text(whole, chosen, FileProblem::Unreadable)
    };
    // A gzip stream that was cut off at the limit is too large, not damaged.
    if file.limit() == 0 { Err(FileProblem::TooLarge) } else { outcome }
}

fn read_text(
    source: impl Read,
    chosen: Option<&'static Encoding>,
    on_error: fn(io::Error) -> FileProblem,
) -> Result<Vec<u8>, FileProblem> {
    let mut source = source.take(SIZE_LIMIT + 1);
    let mut bytes = Vec::new();
    source.by_ref().take(FIRST_BLOCK).read_to_end(&mut bytes).map_err(on_error)?;
    refuse_binary(&bytes, chosen)?;
    if bytes.len() as u64 == FIRST_BLOCK {
        source.read_to_end(&mut bytes).map_err(on_error)?;
    }
    if bytes.len() as u64 > SIZE_LIMIT { Err(FileProblem::TooLarge) } else { Ok(bytes) }
}

fn damaged_gzip(error: io::Error) -> FileProblem {
    let message = format!("its gzip data is damaged or cut short ({error})");
    FileProblem::Unreadable(io::Error::new(error.kind(), message))
}

fn refuse_binary(start: &[u8], chosen: Option<&'static Encoding>) -> Result<(), FileProblem> {
    if let Some((_, format)) = SIGNATURES.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(FileProblem::OtherFormat(format));
    }
    if start.get(257..263).is_some_and(|mark| mark == b"ustar\0" || mark == b"ustar ")
        && start.contains(&0)
    {
        return Err(FileProblem::OtherFormat("a tar archive (unpack it first)"));
    }
    let unit = Charset::evident(start, chosen).map_or(1, Charset::unit_size);
    if start.chunks_exact(unit).any(|unit| unit.iter().all(|&byte| byte == 0)) {
        return Err(FileProblem::OtherFormat("binary data"));
    }
    Ok(())
}
