//! Accepting connections and checking their greetings. Until its greeting has been checked, a
//! connection gets no thread and little memory.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use warpline_kernel::internal::protocol::greeting::{self, GREETING_BYTES};
use warpline_kernel::internal::protocol::message::Message;
use warpline_kernel::internal::protocol::violation;

use crate::notice::Notice;

const GREETING_TIME: Duration = Duration::from_secs(10);
/// With more pending connections than this, the oldest is dropped, so idle connections cannot lock
/// a run out.
const MOST_PENDING: usize = 64;

/// An accepted connection that is not yet admitted as a run.
pub(super) struct Connection {
    pub(super) stream: TcpStream,
    pub(super) peer: SocketAddr,
    received: Vec<u8>,
    deadline: Instant,
}

impl Connection {
    /// Whether the whole greeting has arrived and is good. It never waits.
    fn has_greeted(&mut self, token: Option<&str>) -> io::Result<bool> {
        let mut buffer = [0; GREETING_BYTES];
        match self.stream.read(&mut buffer) {
            Ok(0) => return Err(violation("the peer left without a greeting")),
            Ok(length) => self.received.extend_from_slice(&buffer[..length]),
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::Interrupted => {}
                _ => return Err(error),
            },
        }
        match greeting::check(&self.received, token) {
            Ok(()) => Ok(true),
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(error),
            Err(_) if Instant::now() < self.deadline => Ok(false),
            Err(_) => Err(violation(format!("no greeting came within {GREETING_TIME:?}"))),
        }
    }

    /// Tries to send `cause` to the peer, and closes the connection.
    pub(super) fn refuse(mut self, cause: io::Error) -> Notice {
        let (mut reply, text) = (greeting::preamble(), cause.to_string());
        match cause.kind() {
            ErrorKind::PermissionDenied => Message::Denial(&text).encode(&mut reply),
            _ => Message::Refusal(&text).encode(&mut reply),
        }
        let _ = self.stream.write_all(&reply);
        Notice::Refused { peer: self.peer, cause }
    }
}

/// The connections whose greeting has not fully arrived.
#[derive(Default)]
pub(super) struct Handshakes {
    /// Oldest first.
    pending: VecDeque<Connection>,
}

impl Handshakes {
    /// Accepts new connections, and returns those whose greeting is now complete and valid. It
    /// never waits.
    pub(super) fn poll(
        &mut self,
        listener: &TcpListener,
        token: Option<&str>,
        notify: &mut impl FnMut(Notice),
    ) -> Vec<Connection> {
        // An error here is an empty backlog, a peer that gave up or a passing lack of descriptors.
        for (stream, peer) in (0..MOST_PENDING / 4).map_while(|_| listener.accept().ok()) {
            if stream.set_nonblocking(true).is_ok() {
                let deadline = Instant::now() + GREETING_TIME;
                self.pending.push_back(Connection { stream, peer, received: Vec::new(), deadline });
            }
        }
        let mut greeted = Vec::new();
        for mut connection in std::mem::take(&mut self.pending) {
            match connection.has_greeted(token) {
                Ok(true) => greeted.push(connection),
                Ok(false) => self.pending.push_back(connection),
                Err(cause) => notify(connection.refuse(cause)),
            }
        }
        for connection in self.pending.drain(..self.pending.len().saturating_sub(MOST_PENDING)) {
            notify(connection.refuse(io::Error::other("too many connections have not greeted")));
        }
        greeted
    }
}
