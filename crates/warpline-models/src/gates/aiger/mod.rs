//! Reading AIGER files, in the ASCII (`aag`) and binary (`aig`) formats, up to version 1.9.
//!
//! Bad-state properties become further outputs. Constraints, justice and fairness properties,
//! symbols and comments are skipped. Every error is a message for the user.

mod renumber;
mod scanner;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use super::circuit::{Circuit, Latch, Literal};
use renumber::{Definition, renumber};
use scanner::Scanner;

const MOST_BYTES: u64 = 128 << 20;
/// The limit on each number in the header.
const MOST_ITEMS: u32 = 1 << 22;

pub(super) fn read(path: &Path) -> Result<Circuit, String> {
    let bytes = read_bytes(path).map_err(|error| error.to_string());
    bytes
        .and_then(|bytes| parse(&bytes))
        .map_err(|problem| format!("{}: {problem}", path.display()))
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    // Opening a pipe can wait for ever, and a device can have no end.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    if metadata.len() > MOST_BYTES {
        return Err(io::Error::other(format!("it is over the limit of {} MiB", MOST_BYTES >> 20)));
    }
    let mut bytes = Vec::new();
    File::open(path)?.take(MOST_BYTES).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn parse(bytes: &[u8]) -> Result<Circuit, String> {
    let is_binary = match bytes {
        [b'a', b'i', b'g', b' ', ..] => true,
        [b'a', b'a', b'g', b' ', ..] => false,
        [0x1f, 0x8b, ..] => return Err("it is compressed; unpack it with gunzip first".into()),
        _ => return Err("it is not an AIGER file, which starts with `aag` or `aig`".into()),
    };
    let mut scanner = Scanner::new(&bytes[4..]);
    let header = Header::read(&mut scanner, is_binary)?;
    let definitions = vec![Definition::Missing; header.max_variable as usize + 1];
    Parser { scanner, header, is_binary, definitions }.read_circuit()
}

#[derive(Clone, Copy)]
struct Header {
    max_variable: u32,
    inputs: u32,
    latches: u32,
    /// Bad-state properties included.
    outputs: u32,
    gates: u32,
    constraints: u32,
    justice: u32,
    fairness: u32,
}

impl Header {
    fn read(scanner: &mut Scanner, is_binary: bool) -> Result<Self, String> {
        let counts: [u32; 9] = scanner.numbers(5, "the header's counts `M I L O A`")?;
        if let Some(count) = counts.iter().find(|&&count| count > MOST_ITEMS) {
            return Err(scanner.error(format!("{count} is over the limit of {MOST_ITEMS}")));
        }
        let [max_variable, inputs, latches, outputs, gates, bad, constraints, justice, fairness] =
            counts;
        let defined = inputs + latches + gates;
        if defined > max_variable || (is_binary && defined < max_variable) {
            return Err(scanner.error(format!(
                "the header gives {max_variable} variables, but {defined} inputs, latches and gates"
            )));
        }
        let outputs = outputs + bad;
        Ok(Self { max_variable, inputs, latches, outputs, gates, constraints, justice, fairness })
    }
}

/// Reads what follows the header. All its literals have the file's own numbering.
struct Parser<'a> {
    scanner: Scanner<'a>,
    header: Header,
    is_binary: bool,
    /// By variable.
    definitions: Vec<Definition>,
}

impl Parser<'_> {
    fn read_circuit(mut self) -> Result<Circuit, String> {
        let Header { inputs, latches, outputs, gates, .. } = self.header;
        self.definitions[0] = Definition::Node(0);
        (1..=inputs).try_for_each(|node| self.read_input(node))?;
        let latch_nodes = inputs + 1..=inputs + latches;
        let latches = latch_nodes.map(|node| self.read_latch(node)).collect::<Result<_, _>>()?;
        let outputs = (0..outputs).map(|_| self.read_literal("an output"));
        let outputs = outputs.collect::<Result<_, _>>()?;
        self.skip_properties()?;
        let circuit = Circuit { inputs, latches, gates: Vec::new(), outputs };
        (circuit.first_gate()..circuit.first_gate() + gates).try_for_each(|n| self.read_gate(n))?;
        renumber(circuit, self.definitions)
    }

    fn read_input(&mut self, node: u32) -> Result<(), String> {
        let [own] =
            if self.is_binary { [2 * node] } else { self.scanner.numbers(1, "an input")? };
        self.define(own, Definition::Node(node))
    }

    fn read_latch(&mut self, node: u32) -> Result<Latch, String> {
        let [own, next, reset] = if self.is_binary {
            let [next, reset] = self.scanner.numbers(1, "a latch, as `NEXT [RESET]`")?;
            [2 * node, next, reset]
        } else {
            self.scanner.numbers(2, "a latch, as `LITERAL NEXT [RESET]`")?
        };
        self.define(own, Definition::Node(node))?;
        // A latch that resets to its own literal is uninitialised, and starts at 0 here.
        if reset > 1 && reset != own {
            let problem = format!("this latch's reset value must be 0, 1 or {own}, not {reset}");
            return Err(self.scanner.error(problem));
        }
        Ok(Latch { next: self.check(next)?, reset: reset == 1 })
    }

    fn skip_properties(&mut self) -> Result<(), String> {
        for _ in 0..self.header.constraints {
            self.read_literal("a constraint")?;
        }
        let mut literals = u64::from(self.header.fairness);
        for _ in 0..self.header.justice {
            let [size] = self.scanner.numbers(1, "the size of a justice property")?;
            literals += u64::from(size);
        }
        (0..literals).try_for_each(|_| self.read_literal("a justice or fairness literal").map(drop))
    }

    fn read_gate(&mut self, variable: u32) -> Result<(), String> {
        let [own, left, right] = if self.is_binary {
            let own = 2 * variable;
            let mut operand_below = |above: u32| {
                let delta = self.scanner.binary_number()?;
                above.checked_sub(delta).ok_or("an operand is negative")
            };
            let operands =
                operand_below(own).and_then(|left| Ok([own, left, operand_below(left)?]));
            operands.map_err(|problem| format!("in the AND gate with literal {own}, {problem}"))?
        } else {
            self.scanner.numbers(3, "an AND gate, as `LITERAL LEFT RIGHT`")?
        };
        self.define(own, Definition::Gate([self.check(left)?, self.check(right)?]))
    }

    fn read_literal(&mut self, what: &str) -> Result<Literal, String> {
        let [literal] = self.scanner.numbers(1, what)?;
        self.check(literal)
    }

    fn check(&self, literal: u32) -> Result<Literal, String> {
        let most = 2 * self.header.max_variable + 1;
        if literal > most {
            let problem =
                format!("literal {literal} is above {most}, the most that the header allows");
            return Err(self.scanner.error(problem));
        }
        Ok(Literal(literal))
    }

    fn define(&mut self, literal: u32, definition: Definition) -> Result<(), String> {
        let variable = self.check(literal)?.node() as usize;
        if literal < 2 || Literal(literal).is_negated() {
            let problem =
                format!("literal {literal} cannot be defined: it must be even and above 0");
            return Err(self.scanner.error(problem));
        }
        match std::mem::replace(&mut self.definitions[variable], definition) {
            Definition::Missing => Ok(()),
            _ => Err(self.scanner.error(format!("literal {literal} is defined twice"))),
        }
    }
}
