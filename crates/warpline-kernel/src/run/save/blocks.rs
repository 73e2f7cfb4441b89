//! The file's outer layer: its signature, its version, and a stream of bytes in checksummed blocks.
//!
//! No byte is passed on before its block has been checked, so a damaged length is never believed.

use std::io::{self, ErrorKind, Read, Write};

use crc32fast::Hasher;

pub(super) const SIGNATURE: &[u8; 8] = b"\x89WARP\r\n\x1a";
/// Version 2 adds timers. A run with none writes version 1, which earlier releases read too.
const LATEST_VERSION: u32 = 2;
const BLOCK_BYTES: usize = 1 << 20;

pub(super) struct Writer<W> {
    file: W,
    block: Vec<u8>,
    /// The running checksum of the version, and of every block's length and bytes so far.
    checksum: Hasher,
}

impl<W: Write> Writer<W> {
    pub(super) fn start(mut file: W, has_timers: bool) -> io::Result<Self> {
        let (mut checksum, version) = (Hasher::new(), if has_timers { LATEST_VERSION } else { 1 });
        checksum.update(&version.to_le_bytes());
        file.write_all(&[&SIGNATURE[..], &version.to_le_bytes()].concat())?;
        Ok(Self { file, block: Vec::new(), checksum })
    }

    pub(super) fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let now;
            (now, bytes) = bytes.split_at(bytes.len().min(BLOCK_BYTES - self.block.len()));
            self.block.extend_from_slice(now);
            if self.block.len() == BLOCK_BYTES {
                self.write_block()?;
            }
        }
        Ok(())
    }

    /// Ends the file with an empty block, and returns the checksum of the whole.
    pub(super) fn finish(mut self) -> io::Result<u32> {
        if !self.block.is_empty() {
            self.write_block()?;
        }
        self.write_block().map(|()| self.checksum.finalize())
    }

    fn write_block(&mut self) -> io::Result<()> {
        let length = (self.block.len() as u32).to_le_bytes();
        self.checksum.update(&length);
        self.checksum.update(&self.block);
        self.file
            .write_all([length, self.checksum.clone().finalize().to_le_bytes()].as_flattened())?;
        self.file.write_all(&self.block)?;
        self.block.clear();
        Ok(())
    }
}

/// Reads the byte stream out of the blocks. A truncated or corrupt file gives an error, never a
/// normal end.
pub(super) struct Reader<R> {
    file: R,
    block: Vec<u8>,
    /// How much of `block` has been read.
    at: usize,
    /// Where the next block starts in the file.
    offset: u64,
    checksum: Hasher,
    has_ended: bool,
}

pub(super) fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem.into())
}

fn read_whole(file: &mut impl Read, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact(buffer).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => invalid("it is truncated"),
        _ => error,
    })
}

impl<R: Read> Reader<R> {
    pub(super) fn start(mut file: R) -> io::Result<Self> {
        let (mut signature, mut version) = (Vec::new(), [0; 4]);
        file.by_ref().take(SIGNATURE.len() as u64).read_to_end(&mut signature)?;
        if signature.is_empty() {
            return Err(invalid("it is empty"));
        } else if !SIGNATURE.starts_with(&signature) {
            return Err(invalid("it is not a Warpline save file"));
        }
        read_whole(&mut file, &mut version)?;
        let mut checksum = Hasher::new();
        checksum.update(&version);
        match u32::from_le_bytes(version) {
            0 => Err(invalid("it is corrupt: there is no format version 0")),
            1..=LATEST_VERSION => {
                Ok(Self { file, block: Vec::new(), at: 0, offset: 12, checksum, has_ended: false })
            }
            newer => Err(invalid(format!(
                "it has format version {newer}, which needs a newer Warpline; this one reads \
                 versions up to {LATEST_VERSION}"
            ))),
        }
    }

    pub(super) fn checksum(&self) -> u32 {
        self.checksum.clone().finalize()
    }

    fn read_block(&mut self) -> io::Result<()> {
        let mut words = [[0; 4]; 2];
        read_whole(&mut self.file, words.as_flattened_mut())?;
        let ([length, expected], offset) = (words.map(u32::from_le_bytes), self.offset);
        let corrupt =
            || invalid(format!("it is corrupt: the block at byte {offset} fails its checksum"));
        if length as usize > BLOCK_BYTES {
            return Err(corrupt());
        }
        self.block.resize(length as usize, 0);
        read_whole(&mut self.file, &mut self.block)?;
        self.checksum.update(&words[0]);
        self.checksum.update(&self.block);
        if self.checksum() != expected {
            return Err(corrupt());
        }
        (self.at, self.offset, self.has_ended) = (0, offset + 8 + u64::from(length), length == 0);
        if self.has_ended && self.file.read(&mut [0])? > 0 {
            return Err(invalid(format!(
                "it is corrupt: it goes on after its end at byte {}",
                self.offset
            )));
        }
        Ok(())
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.at == self.block.len() && !self.has_ended {
            self.read_block()?;
        }
        let count = (&self.block[self.at..]).read(buffer)?;
        self.at += count;
        Ok(count)
    }
}
