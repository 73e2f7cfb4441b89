//! The processor's caches, as the system describes them.

use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Geometry {
    /// The size of the second-level cache.
    pub(super) core_bytes: usize,
    /// Addresses this far apart map to the same set of the last-level cache. It is the size of that
    /// cache divided by its associativity.
    pub(super) period: usize,
}

impl Geometry {
    const TYPICAL: Self = Self { core_bytes: 1 << 20, period: 1 << 20 };

    /// The first call reads files, so the allocator itself must not make it.
    pub(super) fn get() -> Self {
        static GEOMETRY: LazyLock<Geometry> = LazyLock::new(Geometry::read);
        *GEOMETRY
    }

    #[cfg(not(target_os = "macos"))]
    fn read() -> Self {
        Self::from_listing(|index, name| {
            let path = format!("/sys/devices/system/cpu/cpu0/cache/index{index}/{name}");
            std::fs::read_to_string(path).ok()
        })
    }

    /// macOS gives the size of a cache that several cores share, but not its associativity.
    #[cfg(target_os = "macos")]
    #[allow(unsafe_code)]
    fn read() -> Self {
        let (mut bytes, mut length) = (0_usize, size_of::<usize>());
        let (name, value) = (c"hw.l2cachesize".as_ptr(), (&raw mut bytes).cast());
        // SAFETY: the name ends in a NUL, and `value` has room for `length` bytes.
        unsafe { libc::sysctlbyname(name, value, &mut length, std::ptr::null_mut(), 0) };
        if bytes == 0 { Self::TYPICAL } else { Self { core_bytes: bytes, ..Self::TYPICAL } }
    }

    /// Linux lists the caches from the first level to the last.
    #[cfg(any(test, not(target_os = "macos")))]
    fn from_listing(file: impl Fn(usize, &str) -> Option<String>) -> Self {
        let number = |index, name| {
            let number = file(index, name)?.trim().trim_end_matches('K').parse::<usize>().ok();
            number.filter(|&number| number > 0)
        };
        let mut geometry = Self::TYPICAL;
        for (index, level) in (0..8).map_while(|index| Some((index, number(index, "level")?))) {
            let Some(bytes) = (level > 1).then(|| number(index, "size")).flatten() else {
                continue;
            };
            if level == 2 {
                geometry.core_bytes = bytes << 10;
            }
            geometry.period = (bytes << 10) / number(index, "ways_of_associativity").unwrap_or(16);
        }
        geometry
    }
}

/// The size of a core's second-level cache, or 1 MiB if the system does not say.
pub fn cache_bytes() -> usize {
    Geometry::get().core_bytes
}

#[cfg(test)]
mod tests {
    use super::Geometry;

    #[test]
    fn the_period_is_one_way_of_the_last_cache() {
        let caches =
            [["1", "32K", "8"], ["1", "32K", "8"], ["2", "512K", "8"], ["3", "8192K", "4"]];
        let geometry = Geometry::from_listing(|index, name| {
            let column = ["level", "size", "ways_of_associativity"].iter().position(|&n| n == name);
            Some(format!("{}\n", caches.get(index)?[column?]))
        });
        assert_eq!(geometry, Geometry { core_bytes: 512 << 10, period: 2 << 20 });
        assert_eq!(Geometry::from_listing(|_, _| Some("0".into())), Geometry::TYPICAL);
    }
}
