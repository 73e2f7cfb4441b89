//! `warpline::output`.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::net::SocketAddr;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::StopHandle;
use warpline::output::{Collector, Forwarder, Notice, Stream};

mod collector {
    use super::*;

    fn bind(
        address: &str,
        directory: impl AsRef<Path>,
        token: Option<&str>,
    ) -> io::Result<Collector> {
        Collector::bind(address, directory, token)
    }

    fn address(this: &Collector) -> SocketAddr {
        Collector::address(this)
    }

    fn with_timeout(this: Collector, timeout: Duration) -> Collector {
        Collector::with_timeout(this, timeout)
    }

    fn with_stop_handle(this: Collector, handle: StopHandle) -> Collector {
        Collector::with_stop_handle(this, handle)
    }

    fn serve(this: Collector, notify: impl FnMut(Notice)) -> io::Result<()> {
        Collector::serve(this, notify)
    }

    fn serve_one(this: Collector, notify: impl FnMut(Notice)) -> io::Result<()> {
        Collector::serve_one(this, notify)
    }

    fn auto_traits(this: Collector) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn is_debug(this: Collector) -> impl Debug {
        this
    }
}

mod forwarder {
    use super::*;

    fn connect(address: &str, token: Option<&str>) -> io::Result<Forwarder> {
        Forwarder::connect(address, token)
    }

    fn auto_traits(this: Forwarder) -> impl Send + Sync + Unpin {
        this
    }

    fn is_debug(this: Forwarder) -> impl Debug {
        this
    }
}

mod notice {
    use super::*;

    fn variants(this: Notice) {
        match this {
            Notice::Started { peer, directory, .. } => {
                let _: SocketAddr = peer;
                let _: PathBuf = directory;
            }
            Notice::Complete { directory, bytes, .. } => {
                let _: PathBuf = directory;
                let _: u64 = bytes;
            }
            Notice::Incomplete { directory, cause, .. } => {
                let _: PathBuf = directory;
                let _: std::io::Error = cause;
            }
            Notice::Refused { peer, cause, .. } => {
                let _: SocketAddr = peer;
                let _: std::io::Error = cause;
            }
            _ => {}
        }
    }

    fn auto_traits(this: Notice) -> impl Send + Sync + Unpin {
        this
    }

    fn traits(this: Notice) -> impl Debug + Display {
        this
    }
}

mod stream {
    use super::*;

    fn stdout() -> Stream {
        Stream::stdout()
    }

    fn stderr() -> Stream {
        Stream::stderr()
    }

    fn named(name: &str) -> Stream {
        Stream::named(name)
    }

    fn create(path: impl AsRef<Path>) -> io::Result<Stream> {
        Stream::create(path)
    }

    fn append(path: impl AsRef<Path>) -> io::Result<Stream> {
        Stream::append(path)
    }

    fn close(this: Stream) -> io::Result<()> {
        Stream::close(this)
    }

    fn auto_traits(this: Stream) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Stream,
    ) -> impl Clone + Debug + PartialEq + Eq + Hash + Serialize + DeserializeOwned + io::Write {
        this
    }

    fn is_write_for_ref_stream(this: &Stream) -> impl io::Write {
        this
    }
}
