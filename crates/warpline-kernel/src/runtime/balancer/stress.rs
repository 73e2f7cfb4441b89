//! Under stress, the load balancer makes changes that nothing calls for.

use super::{Action, Layout, LoadBalancer, Measurement, Stage};

impl LoadBalancer {
    pub(super) fn act_at_random(&mut self, phase: &Measurement<'_>) -> Action {
        let Some(stress) = &mut self.stress else { return Action::CarryOn };
        let alone = if phase.has_batches && stress.one_in(2) {
            Layout::Batches
        } else {
            Layout::Sequential
        };
        let layout = match (&self.stage, &self.parallel, stress.below(8)) {
            (Stage::Profiling, ..) => return Action::EndProfile,
            (_, None, _) if self.may.threads => alone,
            (_, Some((parallel, _)), _) if *parallel != self.layout => parallel.clone(),
            (.., 0 | 1) if self.may.rebalance || self.may.groups => {
                let event_nanoseconds = stress.one_in(2).then_some(50.0);
                return self.start_profile(event_nanoseconds);
            }
            (.., 2) if self.may.threads => alone,
            (_, &Some((Layout::Threads { count, .. }, _)), 3) if self.may.rebalance => {
                let owners =
                    Vec::from_iter((0..self.lps).map(|_| stress.below(count) as u32)).into();
                let layout = Layout::Threads { count, owners: Some(owners) };
                self.parallel = Some((layout.clone(), 0.0));
                layout
            }
            (_, &Some((Layout::Threads { count, .. }, _)), 4) if self.may.shifts() => {
                self.times = (0..count).map(|_| 1.0 + stress.below(4) as f64).collect();
                return Action::Shift;
            }
            _ => return Action::CarryOn,
        };
        self.arrange(layout)
    }
}
