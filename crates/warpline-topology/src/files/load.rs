//! Getting a file's bytes, without reading more than it takes to refuse them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::Encoding;

use super::decode::Charset;
use crate::limits::SIZE_LIMIT;
use crate::problem::FileProblem;

/// How much is read before deciding whether the file is text.
const FIRST_BLOCK: u64 = 8192;

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"\x1f\x8b", "a gzip archive (unpack it first)"),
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
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    file.by_ref().take(FIRST_BLOCK).read_to_end(&mut bytes).map_err(FileProblem::Unreadable)?;
    refuse_binary(&bytes, chosen)?;
    if bytes.len() as u64 == FIRST_BLOCK {
        file.read_to_end(&mut bytes).map_err(FileProblem::Unreadable)?;
    }
    if bytes.len() as u64 > SIZE_LIMIT { Err(FileProblem::TooLarge) } else { Ok(bytes) }
}

fn refuse_binary(start: &[u8], chosen: Option<&'static Encoding>) -> Result<(), FileProblem> {
    if let Some((_, format)) = SIGNATURES.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(FileProblem::OtherFormat(format));
    }
    let unit = Charset::evident(start, chosen).map_or(1, Charset::unit_size);
    if start.chunks_exact(unit).any(|unit| unit.iter().all(|&byte| byte == 0)) {
        return Err(FileProblem::OtherFormat("binary data"));
    }
    Ok(())
}
