//! The target's side of a rendezvous: lending a state, and taking it back.

use super::Worker;
use crate::Model;
use crate::cross_state::{Access, Loan};
use crate::engine::optimistic::rendezvous::{Hold, Parked, Request, Signal};
use crate::fault::Unwound;
use crate::history::{Link, Saver};
use crate::time::Envelope;

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    /// A visitor of this worker was the earliest event here when it started, so it need not queue.
    pub(super) fn receive_request(&mut self, request: Request<M>) {
        self.hosts_visits = true;
        if self.crew.placement.worker(request.envelope.to) == self.post.worker
            && !self.desk.is_closed()
        {
            self.serve(request);
        } else {
            self.desk.enqueue(request);
        }
    }

    pub(super) fn serve(&mut self, request: Request<M>) {
        let slot = self.crew.placement.slot(request.target);
        if self.desk.is_held(slot) {
            return self.desk.park(slot, Parked::Request(request), &mut self.post);
        }
        let Request { envelope, attempt, target, access } = request;
        self.bring_to(slot, &envelope, access);
        let opened = (access == Access::Visit).then(|| self.timeline.open(slot));
        if access == Access::Peek {
            self.timeline.add_reader(slot, (*envelope).clone(), attempt, self.gvt);
        }
        let state = self.desk.take_state(&mut self.timeline.lps[slot]);
        let loan = Loan { lp: target, access, state, is_done: false };
        self.post.signal(Signal::Grant { key: envelope.key, visitor: envelope.to, attempt, loan });
        self.desk.hold(slot, envelope, attempt, opened);
    }

    /// Undoes whatever has changed the LP in `slot` after `envelope`, or would be changed by it.
    pub(super) fn bring_to(&mut self, slot: usize, envelope: &Envelope<M>, access: Access) {
        if self.timeline.is_straggler(slot, envelope) {
            self.timeline.roll_back(slot, envelope, &self.executor, &mut self.post);
        }
        if access == Access::Visit {
            self.timeline.outdate_readers(slot, envelope, self.gvt, &mut self.post);
        }
    }

    pub(super) fn receive_return(&mut self, loan: Loan<M>, is_complete: bool) {
        let slot = self.crew.placement.slot(loan.lp);
        self.desk.put_state(&mut self.timeline.lps[slot], loan.state);
        let Hold { holder, attempt, opened, .. } = self.desk.release(slot, &mut self.post);
        let Some(opened) = opened else { return };
        let partners = if is_complete { vec![holder.to] } else { Vec::new() };
        let fate = if is_complete { Ok(loan.is_done) } else { Err(Box::new(Unwound::Aborted)) };
        let (guest, link) =
            (Envelope { to: loan.lp, ..*holder }, Link { attempt, partners, is_guest: true });
        self.timeline.close(opened, guest, Some(link), fate, &mut self.executor, &mut self.post);
    }
}
