//! Reading topologies from files.

mod any_format;
mod dot_and_gml;
mod edge_lists;
mod formats;
mod graphml;
mod matrices;
mod numbered;
mod properties;
mod support;
mod tables;
