//! How many groups a run has had, and how long they lasted.

use std::collections::HashMap;
use std::sync::Arc;

use super::Group;
use crate::Statistics;
use crate::report::Recorder;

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
