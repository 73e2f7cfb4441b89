//! The cores and the memory that a process may use, and its share of them among a machine's ranks.

mod cgroup;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::runtime::threads;
use cgroup::{Cgroups, Limit};

static CGROUPS: LazyLock<Cgroups> = LazyLock::new(|| Cgroups::find(Path::new("/")));

/// The bytes that this process's container allows, if it has a limit.
pub(super) fn container_memory() -> Option<u64> {
    let limits = CGROUPS.memory_limits();
    limits.iter().map(|limit| limit.amount as u64).min()
}

/// What one process is confined to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Resources {
    /// The cores that its binding and its cpuset allow.
    cores: Vec<usize>,
    cpu_quotas: Vec<Limit>,
    memory_limits: Vec<Limit>,
}

/// A rank's fair part of what it has in common with other ranks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Share {
    pub(super) cores: usize,
    pub(super) memory: Option<u64>,
}

impl Resources {
    pub(super) fn own() -> Self {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap_or_default();
        let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
        Self {
            cores: list.and_then(parse_cores).unwrap_or_else(|| (0..threads::cores()).collect()),
            cpu_quotas: CGROUPS.cpu_quotas(),
            memory_limits: CGROUPS.memory_limits(),
        }
    }

    /// Divides each core and each limit among the ranks that have it. `machine` has all ranks of
    /// this machine, this one included.
    pub(super) fn share(&self, machine: &[Self]) -> Share {
        let mut users = BTreeMap::<usize, f64>::new();
        for &core in machine.iter().flat_map(|rank| &rank.cores) {
            *users.entry(core).or_default() += 1.0;
        }
        let least_part = |limits: fn(&Self) -> &[Limit]| {
            let parts = limits(self).iter().map(|own| {
                let is_inside =
                    |rank: &&Self| limits(rank).iter().any(|it| it.cgroup == own.cgroup);
                own.amount / machine.iter().filter(is_inside).count() as f64
            });
            parts.reduce(f64::min)
        };
        let bound: f64 = self.cores.iter().map(|core| 1.0 / users[core]).sum();
        let cores = least_part(|rank| &rank.cpu_quotas).map_or(bound, |quota| quota.min(bound));
        Share {
            // The addend keeps a sum such as six sixths from being rounded down.
            cores: ((cores + 1e-6) as usize).max(1),
            memory: least_part(|rank| &rank.memory_limits).map(|bytes| bytes as u64),
        }
    }
}

/// Reads a list such as `0-3,8`.
fn parse_cores(list: &str) -> Option<Vec<usize>> {
    let mut cores = Vec::new();
    for range in list.trim().split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cores.extend(first.parse::<usize>().ok()?..=last.parse().ok()?);
    }
    Some(cores)
}
