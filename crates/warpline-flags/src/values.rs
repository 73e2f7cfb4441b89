//! Reading the values of flags. Clap puts the flag and the value in front of each error.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use warpline_kernel::Checkpoints;

/// The heading in `--help` of the flags about output.
pub(crate) const OUTPUT: &str = "Output";

/// The value of `--output`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Output {
    File(PathBuf),
    /// `HOST:PORT`.
    Collector(String),
}

pub(crate) fn output(value: OsString) -> Result<Output, &'static str> {
    let text = value.to_string_lossy();
    let is_scheme = |scheme: &str| scheme.chars().all(|letter| letter.is_ascii_alphanumeric());
    match text.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) {
        Some((scheme, address)) if scheme.eq_ignore_ascii_case("tcp") => {
            let address = address.trim_end_matches('/');
            match host_and_port(address) {
                Some((host, 1..)) if !host.is_empty() => Ok(Output::Collector(address.into())),
                _ => Err("expected tcp://HOST:PORT, with a port from 1 to 65535"),
            }
        }
        None if !text.is_empty() => Ok(Output::File(value.into())),
        _ => Err("expected a file or tcp://HOST:PORT"),
    }
}

/// The value of `--event-log-lps`.
#[derive(Clone, Debug)]
pub(crate) struct LpSet(pub(crate) Vec<RangeInclusive<u32>>);

impl FromStr for LpSet {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let range = |part: &str| {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            Some(first.trim().parse().ok()?..=last.trim().parse().ok()?).filter(|it| !it.is_empty())
        };
        let ranges = text.split(',').map(range).collect::<Option<_>>();
        ranges.map(Self).ok_or("expected LPs and ascending ranges of them, such as 3 or 0,5,10-19")
    }
}

impl LpSet {
    pub(crate) fn contains(&self, lp: u32) -> bool {
        self.0.iter().any(|range| range.contains(&lp))
    }
}

/// An address to listen on. A port alone is one on the loopback interface.
pub(crate) fn listen(text: &str) -> Result<String, &'static str> {
    let address = text.strip_prefix("tcp://").unwrap_or(text);
    match host_and_port(address).or_else(|| Some(("", address.parse().ok()?))) {
        Some(("", port)) => Ok(format!("127.0.0.1:{port}")),
        Some(_) => Ok(address.into()),
        None => Err("expected HOST:PORT or PORT, with a port from 0 to 65535"),
    }
}

fn host_and_port(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    Some((host, port.parse().ok()?))
}

pub(crate) fn seed(text: &str) -> Result<u64, String> {
    text.parse().map_err(|_| format!("expected a whole number from 0 to {}", u64::MAX))
}

pub(crate) fn threads(text: &str) -> Result<usize, &'static str> {
    text.parse().map(NonZeroUsize::get).map_err(|_| "expected a whole number, at least 1")
}

/// Every replication's results are kept to the end, so their number has a limit.
pub(crate) fn replications(text: &str) -> Result<NonZeroUsize, &'static str> {
    let count =
        text.parse().ok().filter(|count: &NonZeroUsize| (2..=1_000_000).contains(&count.get()));
    count.ok_or("expected a whole number from 2 to 1000000")
}

pub(crate) fn checkpoints(text: &str) -> Result<Checkpoints, String> {
    if text == "auto" {
        return Ok(Checkpoints::Adaptive);
    }
    let problem = |_| format!("expected `auto` or a whole number from 1 to {}", u32::MAX);
    text.parse().map(Checkpoints::Every).map_err(problem)
}

/// Bytes. As in the GNU tools, `M` and `MiB` are powers of 1024, and `MB` is a power of 1000.
pub(crate) fn size(text: &str) -> Result<u64, &'static str> {
    let units = parse_size::Config::new();
    let units = if text.ends_with(['b', 'B']) { units } else { units.with_binary() };
    match units.parse_size(text) {
        Ok(bytes @ 1..) => Ok(bytes),
        Err(parse_size::Error::PosOverflow) => Err("the size is too large"),
        _ => Err("expected a size above 0, such as 512M, 2GiB or 1.5GB"),
    }
}

pub(crate) fn timeout(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.1..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.1 to 1000000")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.trim().parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let period = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    period.ok_or_else(|| "expected a number of seconds above 0".to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_binary_and_decimal_units() {
        assert_eq!(size("512M"), Ok(512 << 20));
        assert_eq!(size("2GiB"), Ok(2 << 30));
        assert_eq!(size("1.5GB"), Ok(1_500_000_000));
        assert_eq!(size("64 k"), Ok(64 << 10));
        assert_eq!(size("4096"), Ok(4096));
        for bad in ["", "0", "-1G", "G", "12X", "nan", "99999999T"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_port_alone_is_on_loopback() {
        assert_eq!(listen("9").unwrap(), "127.0.0.1:9");
        assert_eq!(listen(":9").unwrap(), "127.0.0.1:9");
        assert_eq!(listen("[::1]:9").unwrap(), "[::1]:9");
        assert!(listen("localhost").is_err());
    }
}
