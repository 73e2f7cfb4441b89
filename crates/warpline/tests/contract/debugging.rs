use std::fs;

use warpline::prelude::*;
use warpline::{Error, Sender};

use crate::script::Script;
use crate::stepping::diary;
use crate::{Capture, on_every_engine};

#[test]
fn the_log_has_a_line_for_each_event_up_to_a_fault() {
    let log = Capture::default();
    let simulation = Simulation::new(diary()).with_stdout(Vec::new()).with_event_log(log.clone());
    let mut run = simulation.start().unwrap();
    run.inject(2, 6, 99).and(run.inject(2, 7, 0)).unwrap();
    run.finish().unwrap_err();
    let expected = r#"{"time":5,"lp":0,"sender":0,"event":"0"}
{"time":5,"lp":0,"sender":1,"event":"1"}
{"time":5,"lp":0,"sender":2,"event":"2"}
{"time":5,"lp":0,"sender":0,"event":"7"}
{"time":6,"lp":2,"sender":null,"event":"99"}
"#;
    assert_eq!(log.text(), expected);
}

/// Its `Debug` writes the text as it is, and panics if there is none.
#[derive(Clone)]
struct Raw(&'static str);

impl std::fmt::Debug for Raw {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        assert!(!self.0.is_empty());
        f.write_str(self.0)
    }
}

#[test]
fn the_log_is_filtered_and_any_text_stays_one_json_string() {
    let init = |cx: &mut Context<Script<f64, (), Raw>>| {
        for (time, text) in [(0.5, "early"), (1.5, "\"a\\b\"\n\u{1b}é"), (1e20, "")] {
            cx.send(cx.id(), time, Raw(text));
        }
    };
    let mut log = Vec::new();
    let simulation = Simulation::new(Script::new(2, init, |_, _, _| {})).with_event_log(&mut log);
    simulation.with_event_filter(|lp, time| lp == 1 && time > 1.0).run().unwrap();
    let expected = r#"{"time":1.5,"lp":1,"sender":1,"event":"\"a\\b\"\u000a\u001bé"}
{"time":1e20,"lp":1,"sender":1,"event":" (its Debug failed)"}
"#;
    assert_eq!(String::from_utf8(log).unwrap(), expected);
}

#[test]
fn a_log_file_is_refused_if_the_run_uses_it_otherwise() {
    let directory = tempfile::tempdir().unwrap();
    let [kept, link, new] = ["kept", "link", "new"].map(|name| directory.path().join(name));
    fs::write(&kept, "precious").and_then(|()| fs::hard_link(&kept, &link)).unwrap();
    let logged = |path: &std::path::Path| Simulation::new(diary()).with_event_log_file(path);
    for (simulation, cause) in [
        (logged(&link).with_stdout_file(&kept), "is also the output file"),
        (logged(&new).with_series_csv_file(&new), "is also the event log"),
        (logged(&new.join("log")), "cannot be written"),
    ] {
        let error = simulation.run().unwrap_err();
        assert!(error.is_refusal() && error.to_string().contains(cause), "{error}");
    }
    assert!(logged(&kept).replicate(2).unwrap_err().is_refusal());
    assert!(fs::read(&kept).unwrap() == b"precious" && !new.exists());
}

#[test]
fn a_fault_names_its_event_and_sender_also_from_main() {
    let simulation = || {
        let init = |cx: &mut Context<crate::stepping::Diary>| {
            (cx.id() == 2).then(|| cx.send(1, 4, 42));
            Vec::new()
        };
        Simulation::new(Script::new(3, init, |_, _, cx| cx.send(3, 1, 0)))
    };
    let sentence = "LP 1 sent an event to LP 3 at time 4, but the model has 3 LPs (0 to 2) (";
    on_every_engine(simulation, move |(report, _)| {
        let printed = format!("{:?}", report.unwrap_err());
        assert!(printed.starts_with(sentence) && printed.ends_with(")\nin an event from LP 2"));
    });
    on_every_engine(
        move || simulation().with_event_text(),
        |(report, _)| {
            let Err(Error::Fault(fault)) = report else { panic!("{report:?}") };
            assert_eq!((fault.sender, fault.event.as_deref()), (Some(Sender::Lp(2)), Some("42")));
            assert!(format!("{fault:#}").ends_with(")\nin the event `42` from LP 2"));
        },
    );
}
