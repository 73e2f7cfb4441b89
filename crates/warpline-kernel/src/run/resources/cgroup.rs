//! The limits of Linux's control groups (cgroups), through which containers and batch systems
//! confine a process. Both versions are read, and any ancestor's limit holds too.

use std::fs;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

/// Version 1 writes "no limit" as a number near 2<sup>63</sup>.
const NO_LIMIT: f64 = (1_u64 << 62) as f64;

/// What all processes of one cgroup may use together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Limit {
    /// The device and inode of the cgroup's directory, which are the same in every namespace.
    pub(super) cgroup: (u64, u64),
    pub(super) amount: f64,
}

/// The directories of this process's cgroups, and of the ancestors that it can see.
pub(super) struct Cgroups(Vec<PathBuf>);

impl Cgroups {
    /// `root` is `/`, except in tests. On a system without cgroups there are none.
    pub(super) fn find(root: &Path) -> Self {
        let read = |name| fs::read(root.join("proc/self").join(name)).unwrap_or_default();
        let (memberships, mounts) = (read("cgroup"), read("mountinfo"));
        let memberships = String::from_utf8_lossy(&memberships);
        let mut directories = Vec::new();
        for mount in String::from_utf8_lossy(&mounts).lines() {
            if let Some((mount_point, own)) = locate(mount, &memberships) {
                let top = root.join(mount_point.trim_start_matches('/'));
                directories.extend(own.ancestors().map(|cgroup| top.join(cgroup)));
            }
        }
        Self(directories)
    }

    /// In bytes.
    pub(super) fn memory_limits(&self) -> Vec<Limit> {
        self.limits(|directory| {
            let [bytes] = numbers(directory, "memory.max")
                .or_else(|| numbers(directory, "memory.limit_in_bytes"))?;
            Some(bytes)
        })
    }

    /// In cores.
    pub(super) fn cpu_quotas(&self) -> Vec<Limit> {
        self.limits(|directory| {
            let [quota, period] = numbers(directory, "cpu.max").or_else(|| {
                let [quota] = numbers(directory, "cpu.cfs_quota_us")?;
                numbers(directory, "cpu.cfs_period_us").map(|[period]| [quota, period])
            })?;
            Some(quota / period)
        })
    }

    fn limits(&self, read: fn(&Path) -> Option<f64>) -> Vec<Limit> {
        let limit = |directory: &PathBuf| {
            let amount = read(directory).filter(|&amount| amount > 0.0 && amount < NO_LIMIT)?;
            Some(Limit { cgroup: identity(&directory.metadata().ok()?), amount })
        };
        self.0.iter().filter_map(limit).collect()
    }
}

/// If the line `mount` of `mountinfo` is a hierarchy that can hold limits, returns its mount point
/// and the process's cgroup below that.
fn locate<'a>(mount: &str, memberships: &'a str) -> Option<(String, &'a Path)> {
    let (place, kind) = mount.split_once(" - ")?;
    let mut fields = place.split(' ').skip(3).map(|path| path.replace("\\040", " "));
    let (mounted_cgroup, mount_point) = (fields.next()?, fields.next()?);
    let has = |list: &str, name: &str| list.split(',').any(|other| other == name);
    // Version 2 has one hierarchy, which is listed with no controller.
    let controller = match kind.split(' ').collect::<Vec<_>>()[..] {
        ["cgroup2", ..] => "",
        ["cgroup", _, options] => ["memory", "cpu"].into_iter().find(|name| has(options, name))?,
        _ => return None,
    };
    let own = memberships.lines().find_map(|line| {
        let (controllers, cgroup) = line.split_once(':')?.1.split_once(':')?;
        has(controllers, controller).then_some(cgroup)
    })?;
    let below = Path::new(own).strip_prefix(mounted_cgroup).ok()?;
    // A cgroup outside the process's namespace is written with `..`, and is not in the mount.
    below.components().all(|part| part != Component::ParentDir).then_some((mount_point, below))
}

/// The file's numbers. It has none if it says `max`.
fn numbers<const N: usize>(directory: &Path, name: &str) -> Option<[f64; N]> {
    let text = fs::read_to_string(directory.join(name)).ok()?;
    let all: Option<Vec<f64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    all?.try_into().ok()
}

#[cfg(unix)]
fn identity(directory: &fs::Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (directory.dev(), directory.ino())
}

#[cfg(not(unix))]
fn identity(_: &fs::Metadata) -> (u64, u64) {
    (0, 0)
}
