//! What the engine chose while it ran, as rows of the summary and of the report page.

use warpline_kernel::{Choice, Decision, Statistics};

use super::{Row, counted};

/// The summary names at most this many of the changes that were kept: the latest.
const SUMMARISED: usize = 3;
/// [`Statistics::decisions`] holds no more trials than these, so a list this long may have a gap.
const LISTED: usize = 32;

/// The shares of events that ran on one thread, and in safe windows.
pub(crate) fn share_rows(statistics: &Statistics) -> Vec<Row> {
    let is_parallel = statistics.threads > 1;
    let row = |label: &str, events: u64| {
        let share = events as f64 / statistics.processed_events.max(1) as f64;
        (label.to_owned(), format!("{:.1}% of the events", 100.0 * share))
    };
    let solo = is_parallel.then(|| row("on one thread", statistics.solo_events));
    let safe = (is_parallel || statistics.safe_events > 0)
        .then(|| row("safe by lookahead", statistics.safe_events));
    solo.into_iter().chain(safe).collect()
}

/// The latest changes that were kept, or else how many were dropped.
pub(crate) fn summary_rows(decisions: &[Decision]) -> Vec<Row> {
    let kept = decisions.iter().filter(|decision| decision.is_kept);
    // Shifts can be many, and the latest stands for them all.
    let last_shift = kept.clone().rfind(|decision| decision.choice == Choice::Shift);
    let kept =
        Vec::from_iter(kept.filter(|&it| it.choice != Choice::Shift || Some(it) == last_shift));
    let latest = &kept[kept.len().saturating_sub(SUMMARISED)..];
    let mut lines: Vec<_> = latest.iter().map(ToString::to_string).collect();
    if kept.is_empty() && !decisions.is_empty() {
        let bound = if may_have_gap(decisions) { "at least " } else { "" };
        let trials = counted(decisions.len() as u64, "trial");
        lines.push(format!("dropped {bound}{trials} that gained too little"));
    }
    let labels = std::iter::once("decisions").chain(std::iter::repeat(""));
    labels.map(String::from).zip(lines).collect()
}

/// Whether earlier trials may be missing.
pub(crate) fn may_have_gap(decisions: &[Decision]) -> bool {
    decisions.len() >= LISTED
}

#[cfg(test)]
pub(crate) mod tests {
    use std::sync::LazyLock;
    use std::time::Duration;

    use warpline_kernel::{Context, Model, Simulation};

    use super::*;

    /// It has a lookahead, so one thread soon tries safe windows.
    struct Clocks;

    impl Model for Clocks {
        type Time = u64;
        type State = ();
        type Event = ();

        fn lps(&self) -> u32 {
            64
        }

        fn init(&self, cx: &mut Context<Self>) {
            cx.send(cx.id(), 1, ());
        }

        fn handle(&self, _: &mut (), _: &(), cx: &mut Context<Self>) {
            cx.send(cx.id(), 1, ());
        }

        fn lookahead(&self) -> u64 {
            1
        }
    }

    /// A trial of a placement on two threads. Only the kernel can make a `Decision`, so this alters one
    /// from a real run.
    pub(crate) fn decision(second: u64, is_kept: bool) -> Decision {
        static REAL: LazyLock<Decision> = LazyLock::new(|| {
            let run = |until| Simulation::new(Clocks).with_threads(1).until(until).run().unwrap();
            let first = (8..20).find_map(|power| run(1 << power).statistics.decisions.pop());
            first.expect("one thread tries safe windows")
        });
        let mut decision = *REAL;
        (decision.at, decision.is_kept) = (Duration::from_secs(second), is_kept);
        (decision.choice, decision.threads) = (Choice::Placement, 2);
        decision.speedup = if is_kept { 1.5 } else { 0.5 };
        decision
    }

    fn lines(rows: Vec<Row>) -> Vec<String> {
        rows.into_iter().map(|(label, value)| format!("{label}: {value}")).collect()
    }

    #[test]
    fn the_summary_has_the_last_three_that_were_kept() {
        let all = Vec::from_iter((0..8).map(|second| decision(second, second % 2 == 0)));
        let expected =
            [format!("decisions: {}", all[2]), format!(": {}", all[4]), format!(": {}", all[6])];
        assert_eq!(lines(summary_rows(&all)), expected);
        assert_eq!(lines(summary_rows(&all[..2])), [format!("decisions: {}", all[0])]);
    }

    #[test]
    fn shifts_do_not_hide_the_other_changes() {
        let mut all = Vec::from_iter((0..6).map(|second| decision(second, true)));
        all[1..].iter_mut().for_each(|decision| decision.choice = Choice::Shift);
        assert_eq!(
            lines(summary_rows(&all)),
            [format!("decisions: {}", all[0]), format!(": {}", all[5])]
        );
    }

    #[test]
    fn dropped_trials_are_only_counted() {
        let of = |trials| lines(summary_rows(&vec![decision(1, false); trials]));
        assert!(of(0).is_empty());
        assert_eq!(of(1), ["decisions: dropped 1 trial that gained too little"]);
        assert_eq!(of(32), ["decisions: dropped at least 32 trials that gained too little"]);
    }

    #[test]
    fn shares_are_of_the_processed_events() {
        let of = |counts| {
            let mut it = Statistics::default();
            (it.threads, it.processed_events, it.solo_events, it.safe_events) = counts;
            lines(share_rows(&it))
        };
        let both = ["on one thread: 25.0% of the events", "safe by lookahead: 99.5% of the events"];
        assert_eq!(of((2, 200, 50, 199)), both);
        assert_eq!(of((1, 200, 0, 199)), both[1..]);
        assert!(of((1, 200, 0, 0)).is_empty());
        assert!(of((2, 0, 0, 0)).iter().all(|line| line.contains(": 0.0%")));
    }
}
