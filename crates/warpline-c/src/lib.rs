//! The runtime of C models that were written for ROOT-Sim. `warpline cc` links it; see docs/c.md.
//!
//! It has no Rust API. The C half, in `c/`, has the two ROOT-Sim APIs, and wraps the parts of libc
//! that speculation would break. This half makes a [`warpline::Model`] of the program: an LP's
//! state is its heap, and each handler is a call into C.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

mod call;
mod event;
mod files;
mod foreign_writes;
mod globals;
mod handlers;
mod heap;
mod init;
mod lp;
mod main_files;
mod model;
mod neighbours;
mod observation;
mod options;
mod output;
mod program;
mod ranges;
mod recording;
mod requests;
mod run;
mod written_pages;

/// Checkpoints and events come from the cache-aware manager.
#[global_allocator]
static ALLOCATOR: warpline::memory::CacheAware = warpline::memory::CacheAware;
