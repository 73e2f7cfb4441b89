//! Tests for `libtest-mimic`, which can skip one at run time, and runs them side by side.

/// Lists a module's tests. One that is left out is reported as dead code.
///
/// After `needs "program":`, the tests are skipped unless that program is on the path.
macro_rules! trials {
    (needs $program:literal: $($test:ident),+ $(,)?) => {
        trials!(unless crate::tools::missing($program) => $($test),+);
    };
    ($($test:ident),+ $(,)?) => {
        trials!(unless None::<String> => $($test),+);
    };
    (unless $reason_to_skip:expr => $($test:ident),+) => {
        pub(crate) fn trials() -> Vec<libtest_mimic::Trial> {
            use libtest_mimic::{Completion, Trial};
            let module = module_path!().rsplit("::").next().unwrap();
            vec![$(Trial::ignorable_test(format!("{module}::{}", stringify!($test)), || {
                crate::tools::take_skip();
                if let Some(reason) = $reason_to_skip {
                    return Ok(Completion::ignored_with(reason));
                }
                $test();
                Ok(crate::tools::take_skip().map_or(Completion::Completed, Completion::ignored_with))
            })),+]
        }
    };
}
