//! The choice of allocator for a run, and of the cache-aware allocator's options.

use std::str::FromStr;

use warpline_memory::AllocatorOptions;

/// Where a run gets its memory. It changes the speed, never the result.
///
/// It parses from `system`, or from `cache-aware` and any of these, joined by commas:
///
/// | Option | Effect |
/// |---|---|
/// | `no-separation` | Intensive and mild data share their memory. |
/// | `no-huge-pages` | Huge pages are not asked for. |
/// | `no-offset` | All workers start at the same cache sets. |
/// | `no-streaming` | [`copy`](super::copy) always goes through the cache. |
/// | `split=PERCENT` | Mild data gets only this share of the last cache's sets, and intensive data the rest. |
///
/// ```
/// let policy: warpline::memory::Policy = "cache-aware,split=20,no-streaming".parse()?;
/// # Ok::<(), warpline::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Policy {
    is_managed: bool,
    separation: bool,
    huge_pages: bool,
    offset: bool,
    streaming: bool,
    /// The percentage of cache sets that mild data is confined to.
    split: Option<u8>,
}

impl Policy {
    /// The cache-aware manager, which is the default.
    pub const CACHE_AWARE: Self = Self::all(true);
    /// The system's allocator, and plain copies.
    pub const SYSTEM: Self = Self::all(false);

    const fn all(on: bool) -> Self {
        Self {
            is_managed: on,
            separation: on,
            huge_pages: on,
            offset: on,
            streaming: on,
            split: None,
        }
    }

    /// What to ask of the cache-aware allocator, or `None` for the system's allocator.
    pub(crate) fn options(self) -> Option<AllocatorOptions> {
        let Self { is_managed, separation, huge_pages, offset, streaming, split } = self;
        is_managed.then_some(AllocatorOptions { separation, huge_pages, offset, streaming, split })
    }

    pub(crate) fn parse(text: &str) -> Result<Self, &'static str> {
        let mut words = text.split(',');
        let mut policy = match words.next() {
            _ if text == "system" => Self::SYSTEM,
            Some("cache-aware") => Self::CACHE_AWARE,
            _ => return Err("expected `cache-aware`, `cache-aware,OPTION,...` or `system`"),
        };
        for word in words {
            match word.split_once('=') {
                None if word == "no-separation" => policy.separation = false,
                None if word == "no-huge-pages" => policy.huge_pages = false,
                None if word == "no-offset" => policy.offset = false,
                None if word == "no-streaming" => policy.streaming = false,
                Some(("split", percent)) => {
                    let percent = percent.parse().ok().filter(|percent| (1..100).contains(percent));
                    policy.split = Some(percent.ok_or("expected a split from 1 to 99 percent")?);
                }
                _ => {
                    return Err("expected the options no-separation, no-huge-pages, no-offset, \
                        no-streaming or split=PERCENT");
                }
            }
        }
        if policy.split.is_some() && !policy.separation {
            return Err("expected either a split or no-separation, not both");
        }
        Ok(policy)
    }
}

impl Default for Policy {
    fn default() -> Self {
        Self::CACHE_AWARE
    }
}

impl FromStr for Policy {
    type Err = crate::model::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let invalid = |problem| format!("cannot be `{text}`: {problem}");
        Self::parse(text)
            .map_err(|problem| crate::model::Error::invalid("the allocator", invalid(problem)))
    }
}
