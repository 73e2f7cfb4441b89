//! No output may overwrite an input, another output, or a file that is not a save.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use crate::support::Sandbox;

trials![
    no_output_overwrites_the_topology,
    an_own_binary_declares_its_files,
    no_two_outputs_share_a_file_that_is_still_missing,
    standard_output_is_not_appended_to_an_input,
    a_save_replaces_only_a_save,
    the_files_beside_a_save_are_protected,
    notes_are_told_from_text_in_any_encoding_and_from_other_data,
    what_a_killed_save_left_is_replaced,
];

const OUTPUTS: [&str; 4] = ["--stats", "--report", "--output", "--save"];

/// Every name in the sandbox, with its contents if it leads to a file.
fn contents(sandbox: &Sandbox) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let paths = fs::read_dir(sandbox.path("")).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).ok())).collect()
}

/// Checks that `line` ends with status 2 and `cause`, and has created and changed nothing.
#[track_caller]
fn refuses(sandbox: &Sandbox, line: &str, cause: &str) {
    let before = contents(sandbox);
    assert_eq!(sandbox.run(line).fails(2, cause).stdout, "", "{line}");
    assert_eq!(contents(sandbox), before, "{line}");
}

fn no_output_overwrites_the_topology() {
    let sandbox = Sandbox::new();
    sandbox.write("net", "a b 1\nb c 2\n");
    symlink("net", sandbox.path("soft")).unwrap();
    symlink(".", sandbox.path("here")).unwrap();
    fs::hard_link(sandbox.path("net"), sandbox.path("hard")).unwrap();
    let pairs =
        [("net", "net"), ("net", "soft"), ("soft", "net"), ("net", "hard"), ("net", "here/net")];
    for model in ["flood", "packets"] {
        let run = format!("warpline run {model} --until 5 --topology");
        for flag in OUTPUTS {
            for (input, output) in pairs {
                let cause = format!("--topology and {flag} name the same file, {input:?}");
                refuses(&sandbox, &format!("{run} {input} {flag} {output}"), &cause);
            }
        }
        sandbox.run(&format!("{run} net --stats s --report r --output o --save f")).exits(0);
    }
}

fn an_own_binary_declares_its_files() {
    let sandbox = Sandbox::new();
    sandbox.write("data", "precious");
    for (flags, cause) in [
        ("--input data --stats data --output new", "--input and --stats"),
        ("--input data --report data --plain", "--input and --report"),
        ("--input data --output data --replications 2", "--input and --output"),
        ("--input data --file ./data", "--input and --file"),
        ("--file new --output new", "--output and --file"),
        ("--token-file data --stats data", "--token-file and --stats"),
    ] {
        refuses(&sandbox, &format!("scribe --until 5 {flags}"), cause);
    }
    sandbox.run("scribe --until 5 --input data --token-file data --file new --stats s").exits(0);
    assert_eq!(sandbox.read("data"), "precious");
}

fn no_two_outputs_share_a_file_that_is_still_missing() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("folder")).unwrap();
    symlink("../new", sandbox.path("folder/link")).unwrap();
    symlink("folder/link", sandbox.path("chain")).unwrap();
    for (index, one) in OUTPUTS.iter().enumerate() {
        for other in &OUTPUTS[index + 1..] {
            for alias in ["new", "folder/../new", "chain"] {
                let line = format!("scribe --until 5 {one} new {other} {alias}");
                refuses(&sandbox, &line, "name the same file");
            }
        }
    }
    symlink("loop", sandbox.path("loop")).unwrap();
    refuses(&sandbox, "scribe --until 5 --stats loop", "cannot write to --stats");
    sandbox.run("scribe --until 5 --stats new --output folder/new").exits(0);
}

fn standard_output_is_not_appended_to_an_input() {
    let sandbox = Sandbox::new();
    sandbox.write("net", "a b 1\n");
    let net = File::options().append(true).open(sandbox.path("net")).unwrap();
    let run = sandbox.start_with("warpline run flood --topology net", |run| run.stdout(net));
    run.wait().fails(2, "--topology and standard output name the same file");
    assert_eq!(sandbox.read("net"), "a b 1\n");
}

fn a_save_replaces_only_a_save() {
    let sandbox = Sandbox::new();
    symlink("f", sandbox.path("link")).unwrap();
    for bytes in [&b"my thesis\n"[..], b"\x89PNG\r\n\x1a\n", b"\x89WARP"] {
        fs::write(sandbox.path("f"), bytes).unwrap();
        for name in ["f", "link"] {
            let line = format!("scribe --until 5 --output log --save {name}");
            refuses(&sandbox, &line, &format!("{name:?}, which is not a Warpline save file"));
        }
    }
    // `mktemp` leaves an empty file, in which there is nothing to lose.
    sandbox.write("f", "");
    sandbox.run("scribe --until 5 --save f").exits(0);
    sandbox.run("warpline run phold --lps 8 --until 5 --save f").exits(0);
    sandbox.run("warpline run phold --lps 8 --until 9 --resume link --save f").exits(0);
}

fn the_files_beside_a_save_are_protected() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 5 --save f").exits(0);
    for name in ["g.partial", "g.notes", "g.notes.partial"] {
        let line = format!("scribe --until 9 --save g --output {name}");
        refuses(&sandbox, &line, "file of --save and --output name the same file");
        sandbox.write(name, "what I found out today\n");
        refuses(&sandbox, "scribe --until 9 --save g", &format!("--save would replace {name:?}"));
        fs::remove_file(sandbox.path(name)).unwrap();
    }
    refuses(&sandbox, "scribe --until 9 --resume f --stats f.notes", "name the same file");
    fs::copy(sandbox.path("f"), sandbox.path("g.partial")).unwrap();
    refuses(&sandbox, "scribe --until 9 --resume g.partial --save g", "name the same file");
    sandbox.write("f.notes", "what I found out today\n");
    refuses(&sandbox, "scribe --until 9 --resume f", "is not the notes of a save");
}

fn notes_are_told_from_text_in_any_encoding_and_from_other_data() {
    let sandbox = Sandbox::new();
    sandbox.run("scribe --until 5 --output log --save f").exits(0);
    let notes = fs::read(sandbox.path("f.notes")).unwrap();
    let mut others = vec![b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR".into(), [&notes[..], b"mine"].concat()];
    for text in ["\u{feff}my notes\n", "my notes\n", "\u{feff}a", &"long notes\n".repeat(9000)] {
        others.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
        others.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        others.push(text.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect());
    }
    for bytes in others {
        fs::write(sandbox.path("f.notes"), bytes).unwrap();
        refuses(&sandbox, "scribe --until 9 --save f", "is not the notes of a save");
    }
    // What a kill or a power cut can leave.
    for bytes in [[&notes[..], &notes[..9]].concat(), [&notes[..], &[0; 9]].concat(), vec![0; 9]] {
        fs::write(sandbox.path("f.notes"), bytes).unwrap();
        sandbox.run("scribe --until 9 --save f").exits(0);
    }
}

fn what_a_killed_save_left_is_replaced() {
    let sandbox = Sandbox::new();
    for bytes in [&b""[..], b"\x89WA", b"\x89WARP\r\n\x1a\x01", &[0; 100]] {
        fs::write(sandbox.path("f.partial"), bytes).unwrap();
        sandbox.run("scribe --until 5 --output log --save f").exits(0);
        assert!(sandbox.has("f") && !sandbox.has("f.partial"));
    }
}
