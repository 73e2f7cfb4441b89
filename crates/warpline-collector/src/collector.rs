//! The server that admits runs and gives each a thread.

use std::fmt;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use warpline_kernel::StopHandle;
use warpline_kernel::internal::protocol::{context, greeting};

use crate::handshake::{Connection, Handshakes};
use crate::notice::Notice;
use crate::receiver;
use crate::storage::Storage;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const POLL_PERIOD: Duration = Duration::from_millis(10);
const RUNS_AT_ONCE: usize = 128;

/// Receives the output of runs from their [`Forwarder`](warpline_kernel::output::Forwarder)s, and
/// stores it.
///
/// Each run gets a new directory, `run-0001` and so on. It holds `stdout`, `stderr`, the model's
/// files under `files/`, its named streams under `streams/`, and a file named `incomplete` until
/// everything has been written. Connections are not encrypted.
///
/// ```
/// use warpline::output::{Collector, Forwarder};
/// use warpline::prelude::*;
/// # struct Hello;
/// # impl Model for Hello {
/// #     type Time = u64;
/// #     type State = ();
/// #     type Event = ();
/// #     fn lps(&self) -> u32 { 1 }
/// #     fn init(&self, _: &mut Context<Self>) { warpline::println!("hello") }
/// #     fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) {}
/// # }
/// # let temporary = tempfile::tempdir()?;
/// # let directory = temporary.path();
///
/// let collector = Collector::bind("127.0.0.1:0", directory, Some("secret"))?;
/// let address = collector.address().to_string();
/// let server = std::thread::spawn(|| collector.serve_one(|notice| eprintln!("{notice}")));
///
/// let forwarder = Forwarder::connect(&address, Some("secret"))?;
/// Simulation::new(Hello).with_forwarder(forwarder).run()?;
/// assert_eq!(std::fs::read(directory.join("run-0001/stdout"))?, b"hello\n");
/// server.join().unwrap()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a collector admits no run until it serves"]
pub struct Collector {
    listener: TcpListener,
    address: SocketAddr,
    storage: Storage,
    token: Option<String>,
    timeout: Duration,
    stop: StopHandle,
}

/// A run that is being received.
struct Run {
    directory: PathBuf,
    thread: JoinHandle<io::Result<u64>>,
}

impl Collector {
    /// Listens on `HOST:PORT`, and creates `directory` if it is missing.
    ///
    /// With a `token`, only runs that give the same one are admitted. Any address but a loopback
    /// one needs a token.
    pub fn bind(
        address: &str,
        directory: impl AsRef<Path>,
        token: Option<&str>,
    ) -> io::Result<Self> {
        greeting::check_token(token)?;
        let listen = || {
            let addresses: Vec<_> = address.to_socket_addrs()?.collect();
            check_exposure(&addresses, token)?;
            TcpListener::bind(&addresses[..])
        };
        let listener = listen().map_err(context(format!("cannot listen on {address}")))?;
        listener.set_nonblocking(true)?;
        let directory = directory.as_ref();
        let storage = Storage::open(directory)
            .map_err(context(format!("cannot collect into the directory {directory:?}")))?;
        Ok(Self {
            address: listener.local_addr()?,
            listener,
            storage,
            token: token.map(str::to_owned),
            timeout: DEFAULT_TIMEOUT,
            stop: StopHandle::new(),
        })
    }

    /// The address that it listens on, with the real port if port 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Sets how long a silence means a lost connection, for the collector and its runs alike:
    /// 30 seconds by default, and at least 0.1. A peer that is only slow or idle is not silent.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.max(Duration::from_millis(100));
        self
    }

    /// Lets another thread end the serving. Runs that are still connected then fail.
    pub fn with_stop_handle(mut self, handle: StopHandle) -> Self {
        self.stop = handle;
        self
    }

    /// Serves any number of runs until it is [stopped](Self::with_stop_handle), and then fails if
    /// the output of any is incomplete. It calls `notify` on this thread.
    pub fn serve(self, notify: impl FnMut(Notice)) -> io::Result<()> {
        self.serve_up_to(u64::MAX, notify)
    }

    /// Like [`serve`](Self::serve), but admits only one run and returns at its end.
    pub fn serve_one(self, notify: impl FnMut(Notice)) -> io::Result<()> {
        self.serve_up_to(1, notify)
    }

    fn serve_up_to(mut self, limit: u64, mut notify: impl FnMut(Notice)) -> io::Result<()> {
        let (mut handshakes, mut runs) = (Handshakes::default(), Vec::<Run>::new());
        let (mut admitted, mut incomplete) = (0, 0);
        while !runs.is_empty() || (admitted < limit && !self.stop.is_stopped()) {
            thread::sleep(POLL_PERIOD);
            for connection in handshakes.poll(&self.listener, self.token.as_deref(), &mut notify) {
                let peer = connection.peer;
                let run = if admitted == limit || self.stop.is_stopped() {
                    Err(connection.refuse(io::Error::other("the collector takes no further run")))
                } else if runs.len() == RUNS_AT_ONCE {
                    let cause = format!("the collector is busy with {RUNS_AT_ONCE} runs");
                    Err(connection.refuse(io::Error::other(cause)))
                } else {
                    self.admit(connection)
                };
                match run {
                    Ok(run) => {
                        admitted += 1;
                        notify(Notice::Started { peer, directory: run.directory.clone() });
                        runs.push(run);
                    }
                    Err(refusal) => notify(refusal),
                }
            }
            for Run { directory, thread } in runs.extract_if(.., |run| run.thread.is_finished()) {
                let outcome = thread.join().unwrap_or_else(|_| Err(io::Error::other("a panic")));
                incomplete += u64::from(outcome.is_err());
                notify(match outcome {
                    Ok(bytes) => Notice::Complete { directory, bytes },
                    Err(cause) => Notice::Incomplete { directory, cause },
                });
            }
        }
        match incomplete {
            0 => Ok(()),
            _ => Err(io::Error::other(format!("incomplete runs: {incomplete} of {admitted}"))),
        }
    }

    fn admit(&mut self, connection: Connection) -> Result<Run, Notice> {
        let mut start = || {
            let (stream, directory) =
                (connection.stream.try_clone()?, self.storage.new_directory()?);
            let (path, timeout, stop) = (directory.clone(), self.timeout, self.stop.clone());
            let receive = move || receiver::receive(stream, &path, timeout, stop);
            let thread = thread::Builder::new().name("warpline-collector".into()).spawn(receive)?;
            io::Result::Ok(Run { directory, thread })
        };
        start().map_err(|error| {
            connection.refuse(io::Error::other(format!("cannot make a place for it: {error}")))
        })
    }
}

impl fmt::Debug for Collector {
    /// Leaves out the token.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Collector");
        fields.field("address", &self.address).field("storage", &self.storage);
        fields.finish_non_exhaustive()
    }
}

/// Refuses to listen without a token on an address that other machines can reach.
fn check_exposure(addresses: &[SocketAddr], token: Option<&str>) -> io::Result<()> {
    if token.is_some() || addresses.iter().all(|at| at.ip().to_canonical().is_loopback()) {
        return Ok(());
    }
    let problem = "other machines could write here, so it needs a shared token";
    Err(io::Error::new(ErrorKind::InvalidInput, problem))
}

#[cfg(test)]
mod tests {
    use super::check_exposure;

    #[test]
    fn only_loopback_goes_without_a_token() {
        let allows = |addresses: &[&str], token| {
            let addresses: Vec<_> = addresses.iter().map(|text| text.parse().unwrap()).collect();
            check_exposure(&addresses, token).is_ok()
        };
        assert!(allows(&["127.0.0.1:1", "[::1]:1", "[::ffff:127.0.0.1]:1"], None));
        for exposed in ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"] {
            assert!(!allows(&["127.0.0.1:1", exposed], None));
            assert!(allows(&[exposed], Some("secret")));
        }
    }
}
