//! The first bytes of a connection.
//!
//! Each side opens with `WARPLINE` and its protocol version (2 bytes, little-endian), whatever
//! that version is. The run adds the length of its token (2 bytes) and the token.

use std::hint::black_box;
use std::io::{self, Read};

use super::errors::violation;

const MAGIC: &[u8; 8] = b"WARPLINE";
const VERSION: u16 = 1;
const TOKEN_BYTES: usize = 1024;
/// The length of the longest greeting.
pub const GREETING_BYTES: usize = MAGIC.len() + 4 + TOKEN_BYTES;

pub fn preamble() -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes()].concat()
}

pub fn read_preamble(reader: &mut impl Read) -> io::Result<()> {
    for &expected in MAGIC {
        if read_array(reader)? != [expected] {
            return Err(violation("the peer does not speak Warpline's protocol"));
        }
    }
    match u16::from_le_bytes(read_array(reader)?) {
        VERSION => Ok(()),
        other => Err(violation(format!(
            "the peer speaks version {other} of the protocol, not {VERSION}; \
             use one release of Warpline on both sides"
        ))),
    }
}

pub fn check_token(token: Option<&str>) -> io::Result<()> {
    match token.map(str::len) {
        None | Some(1..=TOKEN_BYTES) => Ok(()),
        Some(length) => Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            format!("the token must have 1 to {TOKEN_BYTES} bytes, not {length}"),
        )),
    }
}

/// The first bytes that a run sends.
pub fn greeting(token: Option<&str>) -> io::Result<Vec<u8>> {
    check_token(token)?;
    let token = token.unwrap_or_default().as_bytes();
    Ok([&preamble()[..], &(token.len() as u16).to_le_bytes(), token].concat())
}

/// Accepts or refuses a run's greeting. The error is `UnexpectedEof` while it is not whole.
pub fn check(mut greeting: &[u8], token: Option<&str>) -> io::Result<()> {
    read_preamble(&mut greeting)?;
    let length = usize::from(u16::from_le_bytes(read_array(&mut greeting)?));
    if length > TOKEN_BYTES {
        return Err(violation(format!("the token is longer than {TOKEN_BYTES} bytes")));
    }
    let offered = greeting.get(..length).ok_or(io::ErrorKind::UnexpectedEof)?;
    let problem = match token {
        _ if greeting.len() > length => return Err(violation("the run did not await its welcome")),
        Some(_) if offered.is_empty() => "a token is needed, and the run gave none",
        Some(token) if !is_same_secret(offered, token.as_bytes()) => "the token is wrong",
        _ => return Ok(()),
    };
    Err(io::Error::new(io::ErrorKind::PermissionDenied, problem))
}

/// Compares in constant time, so that timing does not reveal the secret.
fn is_same_secret(offered: &[u8], secret: &[u8]) -> bool {
    let byte = |text: &[u8], at: usize| usize::from(text.get(at).copied().unwrap_or(0));
    let add = |sum: usize, at| black_box(sum | (byte(offered, at) ^ byte(secret, at)));
    (0..TOKEN_BYTES).fold(offered.len() ^ secret.len(), add) == 0
}

fn read_array<const N: usize>(reader: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_whole_token_is_accepted() {
        let outcome = |offered| check(&greeting(offered).unwrap(), Some("secret"));
        outcome(Some("secret")).unwrap();
        for offered in [None, Some("secre"), Some("secreT"), Some("secret\0"), Some("secrets")] {
            assert_eq!(outcome(offered).unwrap_err().kind(), io::ErrorKind::PermissionDenied);
        }
    }

    #[test]
    fn a_greeting_may_arrive_in_pieces() {
        let whole = greeting(Some("secret")).unwrap();
        for length in 0..whole.len() {
            let error = check(&whole[..length], Some("secret")).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
        }
    }
}
