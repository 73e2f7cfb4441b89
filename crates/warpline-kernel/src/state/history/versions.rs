//! Numbering the versions of the states that have [replicas](crate::state::Replicas).

use std::ops::Range;

use super::History;
use crate::model::{Access, Envelope, Lp, Model};
use crate::state::Placement;

impl<M: Model> History<M> {
    /// The numbers of the log's entries.
    pub(crate) fn numbers(&self) -> Range<u64> {
        self.cleared_entries..self.cleared_entries + self.entries.len() as u64
    }

    /// Tells the publications of the changes that have been logged since the last call.
    #[inline]
    pub(crate) fn find_published_changes(&mut self, placement: &Placement) {
        let ends = (self.entries.len(), self.visits.len());
        let (entries, visits) = std::mem::replace(&mut self.publications.searched, ends);
        for entry in &self.entries[entries..] {
            if self.publications.may_have(entry.envelope.to) && entry.is_change() {
                self.publications.note_change(placement.slot(entry.envelope.to));
            }
        }
        for visit in self.visits[visits..].iter().filter(|visit| visit.access == Access::Visit) {
            self.publications.note_change(visit.slot as usize);
        }
    }

    /// The version of `lp`, in `slot`, that `reader` should see. Its publication must be up to date.
    pub(crate) fn version_number(
        &self,
        lp: &Lp<M>,
        slot: usize,
        reader: &Envelope<M>,
    ) -> Option<u64> {
        let (published, log) = (self.publications.get(slot)?, self.numbers());
        let latest = published.version();
        // The chain may have very many peeks, so it is searched only if it has to be.
        if !(log.contains(&latest)
            && reader.precedes(&self.entries[(latest - log.start) as usize].envelope))
        {
            return Some(latest);
        }
        let change = self.last_change(lp, Some(reader));
        Some(change.map_or(published.version_before(&log), |at| log.start + at as u64))
    }
}
