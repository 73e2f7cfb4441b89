use std::fs;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use warpline::output::Stream;
use warpline::prelude::*;
use warpline::{Error, StopHandle};

use crate::common::in_time;
use crate::ends::clocks;
use crate::faults::leaves_no_trace;
use crate::on_every_engine;

/// A writer that hands each write to a closure.
struct Tap<F>(F);

impl<F: FnMut(&[u8]) -> io::Result<()>> Write for Tap<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn files_open_and_close_in_the_order_of_events() {
    let folder = Arc::new(tempfile::tempdir().unwrap());
    let path = folder.path().to_owned();
    let run = move || {
        let (path, log) = (path.clone(), Stream::create(path.join("log")).unwrap());
        Simulation::new(clocks(move |cx| {
            // More files than the run keeps open, each emptied by LP 1.
            let file = path.join(cx.now().to_string());
            let mut file =
                if cx.id() == 1 { Stream::create(file) } else { Stream::append(file) }.unwrap();
            write!(file, "{}", cx.id()).unwrap();
            (cx.id() == 2).then(|| file.close().unwrap());
            write!(&log, "{}", cx.id()).unwrap();
            true
        }))
        .until(301)
    };
    on_every_engine(run, move |(report, _)| {
        report.unwrap();
        let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
        assert_eq!(read("log"), "0123".repeat(300));
        assert!((1..=300).all(|tick| read(&tick.to_string()) == "123"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 301);
    });
}

#[test]
fn an_undone_event_neither_makes_nor_empties_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    fs::write(&old, "precious").unwrap();
    let paths = [old.clone(), new.clone()];
    leaves_no_trace(move |_| paths.iter().for_each(|path| _ = Stream::create(path).unwrap()));
    assert_eq!((fs::read_to_string(old).unwrap().as_str(), new.exists()), ("precious", false));
}

#[test]
fn a_stream_that_fails_ends_the_run_after_the_earlier_output() {
    for (stream, name) in [(None, "no/such/folder"), (Some("missing"), "with_stream")] {
        let run = move || {
            Simulation::new(clocks(move |cx| {
                write!(cx, "{}", cx.now());
                if (cx.now(), cx.id()) == (2, 1) {
                    let stream =
                        stream.map_or_else(|| Stream::create(name).unwrap(), Stream::named);
                    write!(&stream, "lost").unwrap();
                }
                true
            }))
        };
        on_every_engine(run, move |(report, stdout)| {
            assert!(
                matches!(&report, Err(error @ Error::Output { .. }) if error.to_string().contains(name))
            );
            assert_eq!(stdout, "111122");
        });
    }
}

#[test]
fn output_arrives_while_the_run_goes_on() {
    for (engine, threads) in [(Engine::Sequential, 1), (Engine::Optimistic, 2), (Engine::Shared, 2)]
    {
        let reason = in_time(move || {
            let model = clocks(|cx| {
                (cx.now() == 5).then(|| warpline::print!("."));
                true
            });
            // Nothing but the arrival of that one dot ends this run.
            let handle = StopHandle::new();
            let reader = Tap(|_: &[u8]| {
                handle.stop();
                Ok(())
            });
            let run = Simulation::new(model).with_threads(threads).with_stop_handle(handle.clone());
            run.with_engine(engine).with_stdout(reader).run().unwrap().stop_reason
        });
        assert_eq!(reason, StopReason::Interrupted);
    }
}

#[test]
fn a_stalled_reader_stalls_the_run() {
    [Engine::Optimistic, Engine::Shared].into_iter().for_each(stall);
}

fn stall(engine: Engine) {
    const LINE: usize = 10_000;
    let written = Arc::new(AtomicU64::new(0));
    let counter = written.clone();
    let model = clocks(move |cx| {
        counter.fetch_add(LINE as u64, SeqCst);
        Stream::stdout().write_all(&[b'x'; LINE]).unwrap();
        cx.now() < 25_000
    });
    let reader = Tap(|_: &[u8]| {
        std::thread::sleep(Duration::from_millis(300));
        Err(io::ErrorKind::BrokenPipe.into())
    });
    let error = in_time(move || {
        Simulation::new(model)
            .with_engine(engine)
            .with_threads(2)
            .with_stdout(reader)
            .run()
            .unwrap_err()
    });
    assert!(
        matches!(error, Error::Output { source, .. } if source.kind() == io::ErrorKind::BrokenPipe)
    );
    assert!(written.load(SeqCst) < 50 << 20, "{written:?} of 1 GB");
}

#[test]
fn printing_may_nest_and_so_may_simulations() {
    struct Chatty;
    impl std::fmt::Display for Chatty {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            warpline::print!("a");
            f.write_str("b")
        }
    }
    let run = || {
        Simulation::new(clocks(|_| {
            warpline::print!("{Chatty}");
            let mut inner = Vec::new();
            let model = clocks(|cx| {
                warpline::print!("{}", cx.id());
                false
            });
            Simulation::new(model).with_threads(1).with_stdout(&mut inner).run().unwrap();
            warpline::print!("[{}]", String::from_utf8(inner).unwrap());
            false
        }))
    };
    on_every_engine(run, |(_, stdout)| assert_eq!(stdout, "ab[0123]".repeat(4)));
}
