//! Connections that have yet to show that they are runs. They get no thread and little memory.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::time::{Duration, Instant};

use crate::notice::Notice;
use warpline_kernel::internal::protocol::greeting::{self, GREETING_BYTES};
use warpline_kernel::internal::protocol::message::Message;
use warpline_kernel::internal::protocol::violation;

const GREETING_TIME: Duration = Duration::from_secs(10);
/// Beyond this the oldest visitor makes room, so idle connections cannot lock a run out.
const VISITORS: usize = 64;

pub(super) struct Visitor {
    pub(super) stream: TcpStream,
    pub(super) peer: SocketAddr,
    received: Vec<u8>,
    deadline: Instant,
}

impl Visitor {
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

    /// Tells the peer why, if it listens, and hangs up.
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

#[derive(Default)]
pub(super) struct Lobby {
    /// Oldest first.
    visitors: VecDeque<Visitor>,
}

impl Lobby {
    /// Lets new connections in, and returns those that have now greeted well. It never waits.
    pub(super) fn poll(
        &mut self,
        listener: &TcpListener,
        token: Option<&str>,
        notify: &mut impl FnMut(Notice),
    ) -> Vec<Visitor> {
        // An error here is an empty backlog, a peer that gave up or a passing lack of descriptors.
        for (stream, peer) in (0..VISITORS / 4).map_while(|_| listener.accept().ok()) {
            if stream.set_nonblocking(true).is_ok() {
                let deadline = Instant::now() + GREETING_TIME;
                self.visitors.push_back(Visitor { stream, peer, received: Vec::new(), deadline });
            }
        }
        let mut greeted = Vec::new();
        for mut visitor in std::mem::take(&mut self.visitors) {
            match visitor.has_greeted(token) {
                Ok(true) => greeted.push(visitor),
                Ok(false) => self.visitors.push_back(visitor),
                Err(cause) => notify(visitor.refuse(cause)),
            }
        }
        for visitor in self.visitors.drain(..self.visitors.len().saturating_sub(VISITORS)) {
            notify(visitor.refuse(io::Error::other("too many connections have not greeted")));
        }
        greeted
    }
}
