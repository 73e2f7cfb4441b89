//! Peers that die, fall silent, lag or break the protocol.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::fs::symlink;
use std::thread;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::{DEADLINE, Process, Sandbox, wait_for};

trials![
    a_lost_collector_fails_the_run,
    a_lost_run_fails_the_collector,
    an_idle_run_is_not_lost,
    a_slow_collector_only_slows_the_run,
    a_run_needs_the_acknowledgement,
    a_run_names_a_peer_that_is_no_collector,
    strangers_do_not_block_a_run,
    malformed_messages_are_refused,
    a_link_in_a_run_directory_is_not_followed,
];

const GREETING: &[u8] = b"WARPLINE\x01\0\0\0";
const HEARTBEAT: &[u8] = b"\x03\0\0\0\0\0\0\0";
const END: &[u8] = b"\x04\0\0\0\0\0\0\0";

/// A collector and an endless run, whose first line is already on disk.
fn connected(sandbox: &Sandbox, flags: &str) -> (Process, Process) {
    let (collector, address) = sandbox.collector("--once --timeout 1");
    let run = sandbox.start(&format!("scribe --threads 1 {flags} --output tcp://{address}"));
    sandbox.await_start("in/run-0001/stdout");
    (collector, run)
}

fn a_lost_collector_fails_the_run() {
    for (signal, flags, cause) in [
        (Signal::KILL, "--mute", "the connection was lost"),
        (Signal::KILL, "", "the connection was lost"),
        (Signal::STOP, "--burst 40000000", "silent for 1s"),
        (Signal::INT, "", "the collector was stopped"),
    ] {
        let sandbox = Sandbox::new();
        let (collector, run) = connected(&sandbox, flags);
        collector.signal(signal);
        run.wait().fails(1, cause);
        assert!(sandbox.has("in/run-0001/incomplete"));
    }
}

fn a_lost_run_fails_the_collector() {
    for (signal, cause) in [(Signal::KILL, "connection was lost"), (Signal::STOP, "silent for 1s")]
    {
        let sandbox = Sandbox::new();
        let (collector, run) = connected(&sandbox, "--mute");
        run.signal(signal);
        collector.wait().fails(1, cause);
        assert!(sandbox.read("in/run-0001/incomplete").contains(cause));
    }
}

fn an_idle_run_is_not_lost() {
    let sandbox = Sandbox::new();
    let (collector, address) = sandbox.collector("--once --timeout 1");
    sandbox.run(&format!("scribe --until 5 --dawdle 1500 --output tcp://{address}")).exits(0);
    collector.wait().exits(0);
}

/// Starts a run against a collector that the test plays, and takes the run's greeting.
fn mock_collector(sandbox: &Sandbox, flags: &str) -> (TcpStream, Process) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let run = sandbox.start(&format!("scribe --until 5 {flags} --output tcp://{address}"));
    listener.set_nonblocking(true).unwrap();
    let mut accepted = None;
    wait_for("the run to connect", || listener.accept().map(|it| accepted = Some(it.0)).is_ok());
    let mut stream = accepted.unwrap();
    stream.set_nonblocking(false).unwrap();
    stream.set_read_timeout(Some(DEADLINE)).unwrap();
    stream.read_exact(&mut [0; GREETING.len()]).unwrap();
    (stream, run)
}

/// With a timeout of one second.
fn welcome(mut stream: &TcpStream) {
    stream.write_all(b"WARPLINE\x01\0\x05\0\0\0\x04\0\0\0\xe8\x03\0\0").unwrap();
}

fn read_rest(mut stream: &TcpStream) -> Vec<u8> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).unwrap();
    bytes
}

fn a_slow_collector_only_slows_the_run() {
    let sandbox = Sandbox::new();
    let (mut stream, run) = mock_collector(&sandbox, "--burst 20000000");
    welcome(&stream);
    for _ in 0..15 {
        thread::sleep(Duration::from_millis(100));
        stream.write_all(HEARTBEAT).unwrap();
    }
    assert!(read_rest(&stream).len() > 20_000_000);
    stream.write_all(END).unwrap();
    run.wait().exits(0);
}

fn a_run_needs_the_acknowledgement() {
    let sandbox = Sandbox::new();
    let (stream, run) = mock_collector(&sandbox, "");
    welcome(&stream);
    assert!(read_rest(&stream).ends_with(END));
    drop(stream);
    run.wait().fails(1, "the connection was lost");
}

fn a_run_names_a_peer_that_is_no_collector() {
    let sandbox = Sandbox::new();
    for (reply, cause) in [("HTTP/1.1 400", "does not speak"), ("WARPLINE\x02\0", "version 2")] {
        let (mut stream, run) = mock_collector(&sandbox, "");
        stream.write_all(reply.as_bytes()).unwrap();
        run.wait().fails(1, cause);
    }
}

fn connect(address: &str, opening: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(DEADLINE)).unwrap();
    stream.write_all(opening).unwrap();
    stream
}

fn strangers_do_not_block_a_run() {
    let sandbox = Sandbox::new();
    let (collector, address) = sandbox.collector("--once");
    let _idle: Vec<_> = (0..80).map(|count| connect(&address, &GREETING[..count % 4])).collect();
    for (opening, cause) in [("GET / HTTP/1.1", "does not speak"), ("WARPLINE\x09\0", "version 9")]
    {
        let reply = read_rest(&connect(&address, opening.as_bytes()));
        assert!(String::from_utf8_lossy(&reply).contains(cause));
    }
    sandbox.run(&format!("scribe --until 5 --output tcp://{address}")).exits(0);
    assert!(collector.wait().exits(0).stderr.contains("too many connections"));
}

/// Plays a run that is admitted, does `prepare`, and sends `message`. Both sides must get `cause`.
fn is_refused(sandbox: &Sandbox, prepare: impl FnOnce(), message: &[u8], cause: &str) {
    let (collector, address) = sandbox.collector("--once");
    let mut stream = connect(&address, GREETING);
    stream.read_exact(&mut [0]).unwrap();
    prepare();
    stream.write_all(message).unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    assert!(String::from_utf8_lossy(&read_rest(&stream)).contains(cause), "{cause}");
    collector.wait().fails(1, cause);
}

fn malformed_messages_are_refused() {
    for (message, cause) in [
        (&b"\0\0\0\0\xff\xff\xff\xff"[..], "a frame of 4294967295 bytes is over the limit"),
        (b"\0\x02\xff\xff\0\0\0\0", "a stream name of 65535 bytes"),
        (b"\0\x02\x01\0\0\0\0\0\xff", "not UTF-8"),
        (b"\0\x02\0\0\0\0\0\0", "the path is empty"),
        (b"\x63\0\0\0\0\0\0\0", "kind 99"),
        (b"\0\0\0\0\x09\0\0\0half", "the connection was lost"),
    ] {
        is_refused(&Sandbox::new(), || (), message, cause);
    }
}

fn a_link_in_a_run_directory_is_not_followed() {
    let sandbox = Sandbox::new();
    let plant = || symlink(sandbox.path(""), sandbox.path("in/run-0001/files")).unwrap();
    is_refused(&sandbox, plant, b"\x01\x02\x04\0\0\0\0\0loot", "is a symbolic link");
    assert!(!sandbox.has("loot"));
}
