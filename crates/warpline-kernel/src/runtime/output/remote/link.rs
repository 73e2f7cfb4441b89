//! The sending and receiving halves of a connection, with heartbeats and a timeout to detect a lost
//! peer.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::errors::context;
use super::message::Message;
use crate::runtime::StopHandle;

/// How often a blocked reader checks the stop handle and the timeout.
const POLL_PERIOD: Duration = Duration::from_millis(50);
const HEARTBEATS_PER_TIMEOUT: u32 = 8;

/// The sending half. It sends heartbeats while it lives, and closes the connection when dropped.
#[derive(Debug)]
pub struct Outgoing {
    stream: Arc<TcpStream>,
    /// Held while writing, so that a heartbeat never lands inside a message.
    write_lock: Arc<Mutex<()>>,
    /// Dropping this ends the heartbeat thread.
    _heartbeat_guard: mpsc::Sender<()>,
}

impl Outgoing {
    pub fn new(stream: Arc<TcpStream>, timeout: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        let (alive, dropped) = mpsc::channel();
        let write_lock = Arc::new(Mutex::new(()));
        let outgoing = Self {
            stream: stream.clone(),
            write_lock: write_lock.clone(),
            _heartbeat_guard: alive,
        };
        let period = (timeout / HEARTBEATS_PER_TIMEOUT).max(POLL_PERIOD / 5);
        let heartbeat = Message::Heartbeat.to_bytes();
        thread::Builder::new().name("warpline-heartbeat".into()).spawn(move || {
            while dropped.recv_timeout(period) == Err(RecvTimeoutError::Timeout)
                && send(&stream, &write_lock, &heartbeat).is_ok()
            {}
        })?;
        Ok(outgoing)
    }

    /// Sends whole messages, and waits for as long as the peer is behind.
    pub fn send(&self, messages: &[u8]) -> io::Result<()> {
        send(&self.stream, &self.write_lock, messages)
    }

    /// Sends a message that nothing follows, not even a heartbeat.
    pub fn send_last(&self, message: Message<'_>) -> io::Result<()> {
        let _guard = self.write_lock.lock().unwrap_or_else(PoisonError::into_inner);
        (&*self.stream).write_all(&message.to_bytes())?;
        // This fails only if the peer has already read the message and left.
        let _ = self.stream.shutdown(Shutdown::Write);
        Ok(())
    }
}

fn send(mut stream: &TcpStream, write_lock: &Mutex<()>, messages: &[u8]) -> io::Result<()> {
    let _guard = write_lock.lock().unwrap_or_else(PoisonError::into_inner);
    stream.write_all(messages)
}

impl Drop for Outgoing {
    fn drop(&mut self) {
        let _ = self.stream.shutdown(Shutdown::Both);
    }
}

/// The receiving half. A closed connection, a long silence and a stop are all errors to it.
#[derive(Debug)]
pub struct Incoming {
    stream: Arc<TcpStream>,
    pub timeout: Duration,
    stop: StopHandle,
}

impl Incoming {
    pub fn new(stream: Arc<TcpStream>, timeout: Duration, stop: StopHandle) -> io::Result<Self> {
        stream.set_read_timeout(Some(POLL_PERIOD))?;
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
                    ErrorKind::WouldBlock => silence += POLL_PERIOD,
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
