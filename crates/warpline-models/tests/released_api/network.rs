//! `warpline_models::network`.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use warpline_models::network::{Network, Shape};

mod network {
    use super::*;

    fn fields(this: Network) {
        let _: Option<PathBuf> = this.topology;
        let _: bool = this.directed;
        let _: Option<String> = this.weight;
        let _: Option<String> = this.encoding;
        let _: Shape = this.shape;
        let _: u32 = this.nodes;
    }

    fn auto_traits(this: Network) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Network) -> impl Clone + Debug + clap::FromArgMatches + clap::Args + Default {
        this
    }
}

mod shape {
    use super::*;

    fn variants(this: Shape) {
        match this {
            Shape::Ring => {}
            Shape::Star => {}
            Shape::Mesh => {}
            Shape::Square => {}
            Shape::Torus => {}
            Shape::Hexagon => {}
            _ => {}
        }
    }

    fn auto_traits(this: Shape) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Shape) -> impl Clone + Copy + Debug + PartialEq + Eq + clap::ValueEnum {
        this
    }
}
