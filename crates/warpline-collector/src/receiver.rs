//! The collector's end of one run's connection.

use std::io::{self, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use warpline_kernel::StopHandle;
use warpline_kernel::internal::protocol::greeting;
use warpline_kernel::internal::protocol::link::{Incoming, Outgoing};
use warpline_kernel::internal::protocol::message::Message;

use crate::storage::RunFiles;

const BUFFER_BYTES: usize = 64 << 10;
/// The longest that output is held back while more keeps coming.
const FLUSH_PERIOD: Duration = Duration::from_millis(20);
const LINGER_TIME: Duration = Duration::from_secs(1);

/// Welcomes a run, stores its output in `directory` and tells it the outcome. Returns the number of
/// bytes stored.
pub(super) fn receive(
    stream: TcpStream,
    directory: &Path,
    timeout: Duration,
    stop: StopHandle,
) -> io::Result<u64> {
    let files = RunFiles::create(directory);
    let stream = Arc::new(stream);
    stream.set_nonblocking(false)?;
    stream.set_write_timeout(Some(timeout))?;
    let welcome = Message::Welcome { timeout }.to_bytes();
    (&*stream).write_all(&[greeting::preamble(), welcome].concat())?;
    let outgoing = Outgoing::new(stream.clone(), timeout)?;
    let incoming = Incoming::new(stream.clone(), timeout, stop)?;

    let outcome = files.and_then(|mut files| {
        let received = store(incoming, &mut files);
        files.close(received)
    });
    let told = match &outcome {
        Ok(_) => outgoing.send_last(Message::End),
        Err(cause) => outgoing.send_last(Message::Refusal(&cause.to_string())),
    };
    if told.is_ok() {
        linger(stream);
    }
    outcome
}

fn store(incoming: Incoming, files: &mut RunFiles<'_>) -> io::Result<u64> {
    let mut reader = BufReader::with_capacity(BUFFER_BYTES, incoming);
    let (mut body, mut bytes, mut flushed) = (Vec::new(), 0, Instant::now());
    loop {
        match Message::read(&mut reader, &mut body)? {
            Message::Output(frame) => {
                files.apply(frame)?;
                bytes += frame.data.len() as u64;
            }
            Message::Heartbeat => {}
            Message::End => return Ok(bytes),
            other => return Err(other.into_error()),
        }
        if reader.buffer().is_empty() || flushed.elapsed() >= FLUSH_PERIOD {
            files.flush()?;
            flushed = Instant::now();
        }
    }
}

/// Waits briefly for the run to close the connection first. Closing a socket with unread data
/// resets the connection, which can destroy the last message on its way.
fn linger(stream: Arc<TcpStream>) {
    let Ok(mut incoming) = Incoming::new(stream, LINGER_TIME, StopHandle::new()) else { return };
    let (start, mut discarded) = (Instant::now(), vec![0; BUFFER_BYTES]);
    while start.elapsed() < LINGER_TIME && incoming.read(&mut discarded).is_ok() {}
}
