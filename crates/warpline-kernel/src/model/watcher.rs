//! Looking at events just after their handlers: for the event log, for a single step, and to name the
//! event of a fault.
//!
//! The event loops know nothing of this. A [`Watcher`] is called only where a scheduler concludes an
//! unusual event, such as one that failed, and the scheduler treats every event as unusual while the
//! watcher [wants all](Watcher::wants_all).

use std::fmt::{self, Debug, Write};
use std::sync::{Mutex, PoisonError};

use super::fault::{self, Unwound};
use super::output::{Action, Frame, Spool, Stream};
use super::{Clock, Envelope, Model, Sender, Timestamp};

/// How much of an event a fault quotes.
const QUOTED_CHARACTERS: usize = 400;

/// Shows an event as `Debug`, to code that has no such bound.
pub(crate) type Describe<M> = fn(&<M as Model>::Event) -> &dyn Debug;
/// Whether to log the event of this LP and time.
pub(crate) type Filter<'a, M> = Box<dyn Fn(u32, <M as Model>::Time) -> bool + Sync + 'a>;
/// An event that has run, and whether its handler asked to stop the run.
pub(crate) type Stepped<M> = (Envelope<M>, bool);

pub(crate) struct Watcher<'a, M: Model> {
    pub(crate) describe: Option<Describe<M>>,
    /// Where the event log goes. Each line is output of its event, so it commits or is undone with it.
    pub(crate) log: Option<Stream>,
    pub(crate) filter: Option<Filter<'a, M>>,
    /// Present during a single step, with the earliest event that has run. Every event then stops the
    /// run, so that only the earliest commits.
    pub(crate) step: Option<Box<Mutex<Option<Stepped<M>>>>>,
}

impl<M: Model> Watcher<'_, M> {
    pub(crate) fn new(describe: Option<Describe<M>>) -> Self {
        Self { describe, log: None, filter: None, step: None }
    }

    #[inline]
    pub(crate) fn wants_all(&self) -> bool {
        self.log.is_some() || self.step.is_some()
    }

    /// Looks at an event whose handler has just returned, or has `unwound`.
    #[cold]
    pub(crate) fn see(&self, event: &Envelope<M>, unwound: Option<&mut Unwound>, stop: &mut bool) {
        let (lp, sender) = (event.to, event.key.origin());
        let payload = self.describe.map(|describe| describe(&event.event));
        match (unwound, &self.step) {
            (Some(Unwound::Failed { details, .. }), _) => {
                (details.sender, details.event) = (Some(sender), payload.map(quote));
            }
            (Some(_), _) => return,
            (None, Some(step)) => {
                let earliest = &mut *step.lock().unwrap_or_else(PoisonError::into_inner);
                if earliest.as_ref().is_none_or(|(earliest, _)| !earliest.precedes(event)) {
                    *earliest = Some((event.clone(), *stop));
                }
                *stop = true;
            }
            (None, None) => {}
        }
        let time = M::Time::from_time_key(event.key.time);
        if let (Some(log), Some(payload)) = (&self.log, payload)
            && self.filter.as_ref().is_none_or(|filter| filter(lp, time))
        {
            write_line(log, (time.into(), lp, sender), payload);
        }
    }
}

/// The event may be speculative, so a `Debug` that fails must not end the run.
fn text_of(event: &dyn Debug) -> String {
    let mut text = String::new();
    match fault::catch(|| write!(text, "{event:?}")) {
        Ok(Ok(())) => text,
        _ => text + " (its Debug failed)",
    }
}

fn quote(event: &dyn Debug) -> String {
    let text = text_of(event);
    match text.char_indices().nth(QUOTED_CHARACTERS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text,
    }
}

fn write_line(log: &Stream, (time, lp, sender): (Timestamp, u32, Sender), event: &dyn Debug) {
    let sender: &dyn fmt::Display = match &sender {
        Sender::Lp(lp) => lp,
        Sender::Injected => &"null",
    };
    let mut line = format!(r#"{{"time":{time},"lp":{lp},"sender":{sender},"event":""#);
    for character in text_of(event).chars() {
        match character {
            '"' | '\\' => line.extend(['\\', character]),
            _ if character.is_control() => _ = write!(line, "\\u{:04x}", u32::from(character)),
            _ => line.push(character),
        }
    }
    line.push_str("\"}\n");
    Spool::append(Frame { action: Action::Write, target: log.target(), data: line.as_bytes() });
}
