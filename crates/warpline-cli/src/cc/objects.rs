//! Making sure that a model's object files agree on `--cross-state`, and can be linked.

use std::fs;

use super::arguments::Arguments;
use super::flags;

/// Whether the model that is being linked follows pointers into other LPs.
///
/// A Makefile may give `--cross-state` to the steps that compile and not to the one that links, so
/// the objects count as well as the flag. A mixture is refused: an object without the instrumentation
/// would read and write other LPs unseen.
pub(super) fn is_cross_state(arguments: &Arguments) -> Result<bool, String> {
    let (mut with, mut without) = (None, None);
    for path in arguments.objects() {
        // The linker explains a file that cannot be read.
        let Ok(bytes) = fs::read(path) else { continue };
        for object in members(&bytes) {
            if object.starts_with(b"BC\xc0\xde") {
                return Err(format!(
                    "{path:?} has LLVM bitcode from -flto, which cannot be linked with the runtime; \
                     compile it with `warpline cc`, or without -flto"
                ));
            }
            let first = if is_instrumented(object) { &mut with } else { &mut without };
            first.get_or_insert(path);
        }
    }
    let cause = match with {
        Some(path) => format!("{path:?} has code that was compiled with it"),
        None if arguments.cross_state => "the model is linked with it".to_owned(),
        None => return Ok(false),
    };
    without.map_or(Ok(true), |path| {
        Err(format!(
            "{path:?} has code that was compiled without --cross-state, but {cause}; compile every \
             file with the flag, or link a library that never sees an LP's memory by -l"
        ))
    })
}

fn is_instrumented(object: &[u8]) -> bool {
    let has = |text: &[u8]| object.windows(text.len()).any(|window| window == text);
    // The names of the hooks end like this. An object that accesses no memory has only the flag.
    has(b"_noabort\0") || has(flags::SANITIZER.as_bytes())
}

/// The objects in an `ar` archive, or else the file itself. A thin archive has only their names.
fn members(file: &[u8]) -> Vec<&[u8]> {
    if file.starts_with(b"!<thin>\n") {
        return Vec::new();
    }
    let Some(mut rest) = file.strip_prefix(b"!<arch>\n") else { return vec![file] };
    let mut objects = Vec::new();
    while let Some((header, body)) = rest.split_first_chunk::<60>() {
        let size = str::from_utf8(&header[48..58]).ok().and_then(|size| size.trim().parse().ok());
        let Some(member) = size.and_then(|size: usize| body.get(..size)) else { break };
        // The index and the table of long names are called `/`, `/SYM64/` and `//`.
        if header[0] != b'/' || header[1].is_ascii_digit() {
            objects.push(member);
        }
        rest = body.get(member.len().next_multiple_of(2)..).unwrap_or_default();
    }
    objects
}
