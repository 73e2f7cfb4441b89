//! The two halves of a connection, which keep it alive and notice when it is not.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::context;
use super::message::Message;
use crate::StopHandle;

/// How often a waiting reader looks up.
const GLANCE: Duration = Duration::from_millis(50);
const HEARTBEATS_PER_TIMEOUT: u32 = 8;

/// The sending half. It sends heartbeats while it lives, and closes the connection when dropped.
#[derive(Debug)]
pub(super) struct Outgoing {
    stream: Arc<TcpStream>,
    /// Held while writing, so that a heartbeat never lands inside a message.
    turn: Arc<Mutex<()>>,
    _keeps_the_pulse: mpsc::Sender<()>,
}

impl Outgoing {
    pub(super) fn new(stream: Arc<TcpStream>, timeout: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let (alive, dropped) = mpsc::channel();
        let turn = Arc::new(Mutex::new(()));
        let outgoing = Self { stream: stream.clone(), turn: turn.clone(), _keeps_the_pulse: alive };
        let period = (timeout / HEARTBEATS_PER_TIMEOUT).max(GLANCE / 5);
        let heartbeat = Message::Heartbeat.to_bytes();
        thread::Builder::new().name("warpline-heartbeat".into()).spawn(move || {
            while dropped.recv_timeout(period) == Err(RecvTimeoutError::Timeout)
                && send(&stream, &turn, &heartbeat).is_ok()
            {}
        })?;
        Ok(outgoing)
    }

    /// Sends whole messages, and waits for as long as the peer is behind.
    pub(super) fn send(&self, messages: &[u8]) -> io::Result<()> {
        send(&self.stream, &self.turn, messages)
    }

    /// Sends a message that nothing follows, not even a heartbeat.
    pub(super) fn send_last(&self, message: Message<'_>) -> io::Result<()> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        (&*self.stream).write_all(&message.to_bytes())?;
        // This fails only if the peer has already read the message and left.
        let _ = self.stream.shutdown(Shutdown::Write);
        Ok(())
    }
}

fn send(mut stream: &TcpStream, turn: &Mutex<()>, messages: &[u8]) -> io::Result<()> {
    let _turn = turn.lock().unwrap_or_else(PoisonError::into_inner);
    stream.write_all(messages)
}

impl Drop for Outgoing {
    fn drop(&mut self) {
        let _ = self.stream.shutdown(Shutdown::Both);
    }
}

/// The receiving half. A closed connection, a long silence and a stop are all errors to it.
#[derive(Debug)]
pub(super) struct Incoming {
    stream: Arc<TcpStream>,
    pub(super) timeout: Duration,
    stop: StopHandle,
}

impl Incoming {
    pub(super) fn new(
        stream: Arc<TcpStream>,
        timeout: Duration,
        stop: StopHandle,
    ) -> io::Result<Self> {
        stream.set_read_timeout(Some(GLANCE))?;
        Ok(Self { stream, timeout, stop })
    }
}

impl Read for Incoming {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Adding up the waits leaves out any time for which this process was itself suspended.
        let mut silence = Duration::ZERO;
        let cause = loop {
            if self.stop.is_stopped() {
                return Err(io::Error::other("the collector was stopped"));
            }
            match (&*self.stream).read(buffer) {
                Ok(0) => break io::Error::new(ErrorKind::UnexpectedEof, "the peer closed it"),
                Ok(length) => return Ok(length),
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    ErrorKind::WouldBlock => silence += GLANCE,
                    _ => break error,
                },
            }
            if silence >= self.timeout {
                let problem = format!("the peer was silent for {:?}", self.timeout);
                break io::Error::new(ErrorKind::TimedOut, problem);
            }
        };
        Err(context("the connection was lost")(cause))
    }
}
