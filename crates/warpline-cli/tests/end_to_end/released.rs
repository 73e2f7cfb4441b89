//! The flags and the JSON fields of release 0.1.0 are all still there.
//!
//! The lists are in `tests/released`. Add to them, and never change a line. Each paragraph has
//! some commands, and then indented lines that hold for each of them.

use serde_json::Value;

use crate::support::Sandbox;

trials![every_flag_is_accepted, help_and_version_keep_their_forms, every_json_field_has_its_type];

/// A line is a switch, or a flag and its values with `|` between them.
const FLAGS: &str = include_str!("../released/flags.txt");
/// A line is a JSON pointer into the file of `--stats`, and the type of the value there.
const FIELDS: &str = include_str!("../released/fields.txt");

/// Each command of a list, with the lines that hold for it.
fn commands(list: &str) -> impl Iterator<Item = (&str, Vec<&str>)> {
    list.split("\n\n").flat_map(|paragraph| {
        let (lines, commands): (Vec<_>, Vec<_>) =
            paragraph.lines().partition(|line| line.starts_with(' '));
        assert!(!lines.is_empty() && !commands.is_empty(), "half a paragraph: {paragraph}");
        let lines = Vec::from_iter(lines.into_iter().map(str::trim));
        commands.into_iter().map(move |command| (command, lines.clone()))
    })
}

/// The parser checks all that stands before `--help`, and then nothing runs.
fn is_accepted(sandbox: &Sandbox, arguments: &str) -> bool {
    let outcome = sandbox.run(&format!("warpline {arguments} --help"));
    outcome.status == Some(0) && outcome.stdout.contains("Usage:")
}

fn every_flag_is_accepted() {
    let sandbox = Sandbox::new();
    for wrong in ["--absent", "--engine absent", "--lps absent", "--stats", "--digest absent"] {
        assert!(!is_accepted(&sandbox, &format!("run phold {wrong}")), "{wrong} passes");
    }
    let mut lost = Vec::new();
    for (command, lines) in commands(FLAGS) {
        for line in lines {
            let (flag, values) = line.split_once(' ').unwrap_or(("", line));
            let uses = values.split('|').map(|value| format!("{command} {flag} {value}"));
            lost.extend(uses.filter(|arguments| !is_accepted(&sandbox, arguments)));
        }
    }
    assert!(lost.is_empty(), "no longer accepted: {lost:#?}");
}

fn help_and_version_keep_their_forms() {
    let sandbox = Sandbox::new();
    let output = |arguments: &str| sandbox.run(&format!("warpline {arguments}")).exits(0).stdout;
    for command in commands(FLAGS).map(|(command, _)| command).chain(["", "cc"]) {
        assert!(output(&format!("{command} -h")).contains("Usage:"), "{command}");
    }
    assert!(output("help run").contains("Usage:"));
    assert_eq!(output("-V"), output("--version"));
    // `cc` gives unknown flags to the compiler, so only its help tells which are its own.
    let help = output("cc --help");
    for flag in ["--api", "--cross-state", "--compiler", "--install"] {
        assert!(help.contains(flag), "{flag} is not in: {help}");
    }
}

fn has_type(value: &Value, name: &str) -> bool {
    match name {
        "boolean" => value.is_boolean(),
        "integer" => value.is_u64() || value.is_i64(),
        "number" => value.is_number(),
        "object" => value.is_object(),
        "string" => value.is_string(),
        _ => panic!("{name:?} is not a type"),
    }
}

fn every_json_field_has_its_type() {
    for (command, fields) in commands(FIELDS) {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("warpline {command} --stats s")).exits(0);
        let statistics = sandbox.json("s");
        for (pointer, name) in fields.iter().map(|field| field.split_once(' ').unwrap()) {
            let value = statistics.pointer(pointer);
            let is_kept = value.is_some_and(|value| has_type(value, name));
            assert!(
                is_kept,
                "`{command}` has {value:?} at {pointer}, where it had the type {name}"
            );
        }
    }
}
