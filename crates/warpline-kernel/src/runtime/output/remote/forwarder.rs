//! The forwarder, which sends a run's output to a collector over TCP.

use std::io::{self, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::errors::{context, violation};
use super::greeting;
use super::link::{Incoming, Outgoing};
use super::message::{DATA_BYTES, Message, NAME_BYTES, check_length};
use crate::model::Error;
use crate::model::output::{Action, Frame, Target};
use crate::runtime::StopHandle;
use crate::runtime::output::{LocalStreams, Sink};

/// The timeout for connecting, and again for the collector's `Welcome`.
const CONNECT_TIME: Duration = Duration::from_secs(10);
const BUFFER_BYTES: usize = 64 << 10;

/// A connection that takes one run's output to a `Collector`, once it is given
/// to [`Simulation::with_forwarder`](crate::Simulation::with_forwarder).
///
/// The run succeeds only when the collector has written everything. If the collector refuses
/// something, dies or falls silent, the run fails with [`Error::Output`]. A slow collector slows
/// the run. The connection is not encrypted.
#[derive(Debug)]
pub struct Forwarder {
    address: String,
    outgoing: Outgoing,
    unsent: Vec<u8>,
    /// The thread that waits for the collector's `End` or `Refusal`. `None` once it has been joined.
    outcome: Option<JoinHandle<io::Result<()>>>,
}

impl Forwarder {
    /// Connects to the collector at `HOST:PORT`, and waits up to ten seconds to be admitted.
    ///
    /// The error's kind is `InvalidInput` for a malformed address or token, and `PermissionDenied`
    /// if the collector wants another token.
    pub fn connect(address: &str, token: Option<&str>) -> io::Result<Self> {
        Self::open(address, token)
            .map_err(context(format!("cannot connect to the collector at {address}")))
    }

    fn open(address: &str, token: Option<&str>) -> io::Result<Self> {
        let greeting = greeting::greeting(token)?;
        let stream = Arc::new(connect_tcp(address)?);
        (&*stream).write_all(&greeting)?;
        let mut incoming = Incoming::new(stream.clone(), CONNECT_TIME, StopHandle::new())?;
        greeting::read_preamble(&mut incoming)?;
        incoming.timeout = match Message::read(&mut incoming, &mut Vec::new())? {
            Message::Welcome { timeout } => timeout,
            other => return Err(other.into_error()),
        };
        let outgoing = Outgoing::new(stream.clone(), incoming.timeout)?;
        let outcome =
            thread::Builder::new().name("warpline-forwarder".into()).spawn(move || {
                let outcome = await_outcome(incoming);
                // Unblock any write to a collector that has stopped reading.
                let _ = stream.shutdown(Shutdown::Both);
                outcome
            })?;
        Ok(Self { address: address.into(), outgoing, unsent: Vec::new(), outcome: Some(outcome) })
    }

    /// Returns a sink that writes the named streams of `local` locally, and forwards everything
    /// else.
    pub(crate) fn beside(self, local: LocalStreams<'_>) -> impl Sink {
        Forwarding { forwarder: self, local }
    }

    fn push(&mut self, mut frame: Frame<'_>) -> io::Result<()> {
        if let Target::File(name) | Target::Named(name) = frame.target {
            check_length("stream name", name.len(), NAME_BYTES)?;
        }
        loop {
            let (data, rest) = frame.data.split_at(frame.data.len().min(DATA_BYTES));
            Message::Output(Frame { data, ..frame }).encode(&mut self.unsent);
            if self.unsent.len() >= BUFFER_BYTES {
                self.send()?;
            }
            if rest.is_empty() {
                return Ok(());
            }
            frame = Frame { action: Action::Write, data: rest, ..frame };
        }
    }

    /// Sends the buffered messages. Fails if the connection has ended, even with nothing to send.
    fn send(&mut self) -> io::Result<()> {
        let is_open = self.outcome.as_ref().is_some_and(|outcome| !outcome.is_finished());
        if is_open && (self.unsent.is_empty() || self.outgoing.send(&self.unsent).is_ok()) {
            self.unsent.clear();
            return Ok(());
        }
        // The collector's reason says more than the broken pipe that follows from it.
        self.outcome().and(Err(violation("the collector left before the run's end")))
    }

    fn end(&mut self) -> io::Result<()> {
        self.send()?;
        let sent = self.outgoing.send_last(Message::End);
        self.outcome().and(sent)
    }

    fn outcome(&mut self) -> io::Result<()> {
        let outcome = self.outcome.take().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| Err(io::Error::other("the connection was lost")))
    }

    fn failure(&self, source: io::Error) -> Error {
        Error::Output { stream: format!("the collector at {}", self.address), source }
    }
}

fn connect_tcp(address: &str) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the host has no address");
    for address in address.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, CONNECT_TIME) {
            Ok(stream) => return Ok(stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

fn await_outcome(mut incoming: Incoming) -> io::Result<()> {
    let mut body = Vec::new();
    loop {
        match Message::read(&mut incoming, &mut body)? {
            Message::Heartbeat => {}
            Message::End => return Ok(()),
            other => return Err(other.into_error()),
        }
    }
}

struct Forwarding<'a> {
    forwarder: Forwarder,
    local: LocalStreams<'a>,
}

impl Sink for Forwarding<'_> {
    fn apply(&mut self, frame: Frame<'_>) -> Result<(), Error> {
        if matches!(frame.target, Target::Named(_)) && self.local.holds(frame.target) {
            return self.local.apply(frame);
        }
        self.forwarder.push(frame).map_err(|error| self.forwarder.failure(error))
    }

    fn flush(&mut self) -> Result<(), Error> {
        let sent = self.forwarder.send().map_err(|error| self.forwarder.failure(error));
        sent.and(self.local.flush())
    }

    fn finish(&mut self) -> Result<(), Error> {
        let ended = self.forwarder.end().map_err(|error| self.forwarder.failure(error));
        ended.and(self.local.finish())
    }
}
