//! The groups of a placement, for the statistics and the report.
//!
//! A placement keeps LPs that visit each other in one partition, where the history gives them one
//! timeline. This module only names those groups, and counts how long they last.

use std::collections::HashMap;
use std::sync::Arc;

use crate::runtime::{Recorder, Statistics};
use crate::state::Sample;

/// The LPs of one group, in order. There are at least two.
pub(crate) type Group = Vec<u32>;

/// The LPs of each thread that `visits` join. A pair that met only once did so by chance.
pub(super) fn find<'s>(visits: impl Iterator<Item = &'s Sample>, owners: &[u32]) -> Vec<Group> {
    fn root(parents: &mut [u32], mut lp: u32) -> u32 {
        while parents[lp as usize] != lp {
            parents[lp as usize] = parents[parents[lp as usize] as usize];
            lp = parents[lp as usize];
        }
        lp
    }
    let near = visits.filter(|visit| owners[visit.from as usize] == owners[visit.to as usize]);
    let mut pairs: Vec<_> = near.map(|it| (it.from.min(it.to), it.from.max(it.to))).collect();
    if pairs.is_empty() {
        return Vec::new();
    }
    pairs.sort_unstable();
    let mut parents = Vec::from_iter(0..owners.len() as u32);
    for twice in pairs.windows(2).filter(|twice| twice[0] == twice[1]) {
        let (one, other) = (root(&mut parents, twice[0].0), root(&mut parents, twice[0].1));
        parents[one.max(other) as usize] = one.min(other);
    }
    let mut members: Vec<_> =
        (0..owners.len() as u32).map(|lp| (root(&mut parents, lp), lp)).collect();
    members.sort_unstable();
    let groups = members.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
    groups.map(|group| group.iter().map(|member| member.1).collect()).collect()
}

/// A group lasts for as long as it has the same members.
#[derive(Default)]
pub(crate) struct Census {
    /// The groups in force, each with the simulated time of its forming.
    living: HashMap<Group, f64>,
    formed: u64,
    lifetimes: f64,
    recorder: Option<Arc<Recorder>>,
}

impl Census {
    pub(crate) fn new(recorder: Option<Arc<Recorder>>) -> Self {
        Self { recorder, ..Self::default() }
    }

    /// From `now` on, these are the groups.
    pub(crate) fn replace(&mut self, groups: Vec<Group>, now: f64, statistics: &mut Statistics) {
        self.recorder.as_ref().inspect(|recorder| recorder.regroup(&groups));
        let mut dissolved = std::mem::take(&mut self.living);
        for group in groups {
            let birth = dissolved.remove(&group);
            self.formed += u64::from(birth.is_none());
            self.living.insert(group, birth.unwrap_or(now));
        }
        self.lifetimes += dissolved.values().map(|birth| now - birth).sum::<f64>();
        statistics.groups = self.formed;
        statistics.mean_group_lifetime = self.lifetimes / self.formed.max(1) as f64;
    }
}
