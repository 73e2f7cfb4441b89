//! The flags of the memory PHOLD model, and the sizes that follow from them.

use warpline::memory::cache_bytes;

use crate::parameter::defaults;

/// The parameters of [`PholdMemory`](super::PholdMemory).
#[derive(Clone, Debug, clap::Args)]
#[non_exhaustive]
pub struct Parameters {
    /// The number of LPs
    #[arg(long, value_name = "N", default_value_t = 16)]
    pub lps: u32,
    /// The size of each LP's state, such as 4096, 512K or 8MiB [default: 512K, or as --case says]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub state_bytes: Option<u64>,
    /// How much of it an event rewrites [default: a quarter, or as --case says]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub touch_bytes: Option<u64>,
    /// Take both sizes from this machine's second-level cache
    #[arg(long, value_enum)]
    pub case: Option<Case>,
    /// The probability that an event goes to a random LP instead of staying
    #[arg(long, value_name = "P", default_value_t = 0.25)]
    pub remote: f64,
    /// How a state is held
    #[arg(long, value_enum, default_value_t = Layout::Lists)]
    pub state: Layout,
}

/// The three cases of the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Case {
    /// Two thirds of the cache, of which an event touches 75%
    Small,
    /// Three times the cache, of which an event touches 25%
    Large,
    /// Ten times the cache, of which an event touches 10%
    Sparse,
}

/// How a state is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Layout {
    /// Linked lists of small buffers; a checkpoint allocates and copies each
    Lists,
    /// One buffer; a checkpoint copies it over an old one
    Flat,
    /// A paged container; a checkpoint costs the pages that change
    Paged,
}

impl Parameters {
    /// The bytes of a state, and those that an event touches.
    pub(super) fn sizes(&self) -> (u64, u64) {
        let cache = cache_bytes() as u64;
        let (state, percent) = match self.case {
            None => (512 << 10, 25),
            Some(Case::Small) => (cache * 2 / 3, 75),
            Some(Case::Large) => (cache * 3, 25),
            Some(Case::Sparse) => (cache * 10, 10),
        };
        let state = self.state_bytes.unwrap_or(state);
        (state, self.touch_bytes.unwrap_or(state.saturating_mul(percent) / 100))
    }
}

impl Default for Parameters {
    fn default() -> Self {
        defaults()
    }
}

/// Parses a size in bytes. As for `--memory-limit`, `K` and `KiB` are powers of 1024, and `KB` is a
/// power of 1000.
fn size(text: &str) -> Result<u64, &'static str> {
    let units = parse_size::Config::new();
    let units = if text.ends_with(['b', 'B']) { units } else { units.with_binary() };
    units.parse_size(text).map_err(|_| "expected a size, such as 4096, 512K or 8MiB")
}
