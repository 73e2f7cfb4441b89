//! Bringing every worker to exactly the point where the sequential run ends.

use super::worker::{Verdict, Worker};
use crate::engine::Share;
use crate::history::{Halt, Saver};
use crate::output::Batch;
use crate::time::{Envelope, Moment};
use crate::{Error, Model, StopReason};

/// Finds the last event, undoes all later ones, and says why the run ended.
pub(super) fn settle<M: Model, S: Saver<M>>(
    workers: &mut [Worker<'_, M, S>],
    verdict: Verdict,
) -> Result<StopReason, Error> {
    match verdict {
        Verdict::Ended(gvt, reason) => {
            rewind(workers, |envelope| envelope.moment() >= gvt);
            Ok(reason)
        }
        Verdict::Halted(gvt) => {
            let (last, reason) = last_event(workers);
            assert!(last.moment() < gvt, "the last event is not committed");
            rewind(workers, |envelope| last.precedes(envelope));
            reason
        }
    }
}

/// The first stop or fault, or the event that left every LP done if that came before.
fn last_event<M: Model, S: Saver<M>>(
    workers: &[Worker<'_, M, S>],
) -> (Envelope<M>, Result<StopReason, Error>) {
    let journals = || workers.iter().map(|worker| &worker.timeline.journal);
    let halt = journals().filter_map(|journal| journal.halt()).min_by_key(|halt| halt.0);
    let all_done = journals().all(|journal| journal.completion.is_complete());
    let finish = journals().filter_map(|journal| journal.last_finish()).max().filter(|_| all_done);
    match (halt, finish) {
        (_, Some(last)) if halt.is_none_or(|halt| last.precedes(halt.0)) => {
            (last.clone(), Ok(StopReason::AllDone))
        }
        (Some((last, Halt::Stop)), _) => (last.clone(), Ok(StopReason::Stopped)),
        (Some((last, Halt::Fault(fault))), _) => (last.clone(), Err(Error::Fault(fault.clone()))),
        (None, _) => unreachable!("the verdict came of a halt or of the last LP's being done"),
    }
}

fn rewind<M: Model, S: Saver<M>>(
    workers: &mut [Worker<'_, M, S>],
    too_late: impl Fn(&Envelope<M>) -> bool,
) {
    for worker in workers {
        worker.timeline.rewind(&too_late, &worker.executor, &mut worker.post);
    }
}

/// Commits all that is left of a settled worker's history.
pub(super) fn commit<M: Model, S: Saver<M>>(
    worker: Worker<'_, M, S>,
    write: impl FnOnce(Batch<M>),
) -> Share<M> {
    let Worker { mut timeline, post, .. } = worker;
    timeline.collect_fossils(Moment::NEVER);
    timeline.journal.commit(Moment::NEVER, u64::MAX - 1).map(write);
    Share {
        lps: timeline.lps,
        queue: post.pending.queue,
        completion: timeline.journal.completion,
        tally: timeline.tally,
    }
}
