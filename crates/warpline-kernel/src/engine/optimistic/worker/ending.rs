//! Bringing every worker to exactly the same point of the sequential run, with no mail in flight.

use super::Worker;
use super::rounds::Verdict;
use crate::balance::Survey;
use crate::engine::optimistic::post::Notice;
use crate::engine::threads::Backoff;
use crate::engine::{Ending, Schedule, Share};
use crate::history::Saver;
use crate::output::Batch;
use crate::time::{Envelope, Moment};
use crate::{Error, Model, Statistics};

/// What a worker leaves behind.
pub(crate) struct Departure<M: Model> {
    pub(crate) ending: Ending,
    pub(crate) share: Share<M>,
    pub(crate) schedule: Schedule<M>,
    pub(crate) statistics: Statistics,
    pub(crate) last_output: Option<Batch<M>>,
    pub(crate) survey: Option<Survey>,
    pub(crate) window: f64,
}

impl<M: Model, S: Saver<M>> Worker<'_, M, S> {
    /// Undoes all that lies after the verdict's point, and commits the rest. The workers go on with
    /// GVT rounds, in which only those that are not ready report an event, until one is quiet.
    pub(super) fn wind_down(mut self, verdict: Verdict) -> Result<Option<Departure<M>>, Error> {
        if verdict == (Verdict::Halted { all_done: true })
            && let Some(event) = self.timeline.journal.last_finish()
        {
            self.crew.halts.post_finish(Some(event));
            self.post.announce(Moment::START, &|| Notice::Finish(event.clone()));
        }
        self.desk.close();
        self.abort_visitors(|_, _| true);
        self.settle();

        let mut backoff = Backoff::new(self.crew.vitals.len());
        let (mut all_have_posted, mut ending) = (false, None);
        while !self.crew.has_failed() {
            if let Some(estimate) = self.poll_round() {
                if estimate.gvt() == Moment::NEVER {
                    return Ok(ending.map(|ending| self.depart(ending)));
                }
                all_have_posted |= estimate.in_flight == Moment::NEVER;
                backoff.reset();
            }
            self.read_mail()?;
            if ending.is_none() && all_have_posted && self.desk.earliest_hold() == Moment::NEVER {
                ending = Some(self.rewind(verdict));
            }
            self.flush();
            self.crew.exchange(true);
            if !self.round.has_reported {
                self.report(if ending.is_some() { Moment::NEVER } else { Moment::START });
            }
            backoff.wait();
        }
        Ok(None)
    }

    fn rewind(&mut self, verdict: Verdict) -> Ending {
        match verdict {
            Verdict::Reached(gvt, reason) => {
                self.undo(&|envelope| envelope.moment() >= gvt);
                reason.map_or(Ending::Paused, Ending::Over)
            }
            Verdict::Halted { .. } => {
                let (last, ending) = self.crew.halts.last_event();
                self.undo(&|envelope| last.precedes(envelope));
                match ending {
                    Ending::Over(_) if !S::CAN_UNDO => Ending::Overshot(last.key.time),
                    ending => ending,
                }
            }
        }
    }

    fn undo(&mut self, too_late: &dyn Fn(&Envelope<M>) -> bool) {
        if S::CAN_UNDO {
            self.timeline.rewind(too_late, &self.executor, &mut self.post);
        } else {
            self.timeline.journal.mute(too_late);
        }
        self.settle();
    }

    fn depart(self, ending: Ending) -> Departure<M> {
        let Self { crew, mut timeline, post, schedule, survey, window, .. } = self;
        timeline.collect_fossils(Moment::NEVER);
        let last_output = timeline.journal.commit(Moment::NEVER, u64::MAX - 1);
        let statistics = timeline.statistics();
        let queue = if ending.is_pause() || crew.plan.saves {
            post.pending.purged()
        } else {
            post.pending.queue
        };
        let share = Share {
            lps: timeline.lps,
            queue,
            completion: timeline.journal.completion,
            tally: timeline.tally,
        };
        Departure { ending, share, schedule, statistics, last_output, survey, window: window.width }
    }
}
