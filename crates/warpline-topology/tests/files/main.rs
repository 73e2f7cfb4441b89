//! Reading topologies from files.

mod any_format;
mod edge_lists;
mod graphml;
mod support;
