//! Drop-in replacements for the standard printing macros.

/// Like [`std::print!`], but under a handler the text appears only if the event commits.
#[macro_export]
macro_rules! print {
    ($($argument:tt)*) => { $crate::print_arguments(::std::format_args!($($argument)*)) };
}

/// Like [`std::println!`], but under a handler the text appears only if the event commits.
#[macro_export]
macro_rules! println {
    () => { $crate::print!("\n") };
    ($($argument:tt)*) => { $crate::print!("{}\n", ::std::format_args!($($argument)*)) };
}

/// Like [`std::eprint!`], but under a handler the text appears only if the event commits.
#[macro_export]
macro_rules! eprint {
    ($($argument:tt)*) => { $crate::eprint_arguments(::std::format_args!($($argument)*)) };
}

/// Like [`std::eprintln!`], but under a handler the text appears only if the event commits.
#[macro_export]
macro_rules! eprintln {
    () => { $crate::eprint!("\n") };
    ($($argument:tt)*) => { $crate::eprint!("{}\n", ::std::format_args!($($argument)*)) };
}
