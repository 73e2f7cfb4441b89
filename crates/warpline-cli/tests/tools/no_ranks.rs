//! What stands for the tests of ranks in a build that has no MPI.

use libtest_mimic::{Completion, Trial};

pub(crate) fn trials() -> Vec<Trial> {
    let skip = || Ok(Completion::ignored_with(crate::tools::missing_mpi_feature()));
    vec![Trial::ignorable_test("ranks::need_the_mpi_feature", skip)]
}
