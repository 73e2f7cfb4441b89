//! Circuits that the tests build without the product's code, and write as AIGER files.

/// Nodes and literals are numbered as in a binary AIGER file.
#[derive(Default)]
pub struct Circuit {
    inputs: u32,
    /// Each latch's next and reset literals.
    latches: Vec<[u32; 2]>,
    gates: Vec<[u32; 2]>,
    outputs: Vec<u32>,
}

impl Circuit {
    /// Multiplies two numbers of `bits` bits, by adding each partial product with a ripple of
    /// carries.
    pub fn multiplier(bits: u32) -> Self {
        let mut circuit = Self { inputs: 2 * bits, ..Self::default() };
        let mut product = vec![0; 2 * bits as usize];
        for (left, right) in (0..bits).flat_map(|left| (0..bits).map(move |right| (left, right))) {
            let term = circuit.and(2 * (1 + left), 2 * (1 + bits + right));
            circuit.increment(&mut product[(left + right) as usize..], term);
        }
        Self { outputs: product, ..circuit }
    }

    /// Counts the cycles in which its one input is 1, from `start`. Its outputs negate its latches.
    pub fn counter(bits: u32, start: u32) -> Self {
        let latches = vec![[0; 2]; bits as usize];
        let mut circuit = Self { inputs: 1, latches, ..Self::default() };
        let mut digits: Vec<u32> = (0..bits).map(|bit| 2 * (2 + bit)).collect();
        circuit.outputs = digits.iter().map(|digit| digit ^ 1).collect();
        circuit.increment(&mut digits, 2);
        circuit.latches = (0..).zip(digits).map(|(bit, next)| [next, start >> bit & 1]).collect();
        circuit
    }

    /// Each stage is the exclusive or of the stage before with itself, so it is 0 once settled.
    pub fn glitch_chain(stages: u32) -> Self {
        let mut circuit = Self { inputs: 1, ..Self::default() };
        let last = (0..stages).fold(2, |signal, _| {
            let copy = circuit.and(signal, signal);
            circuit.xor(signal, copy)
        });
        Self { outputs: vec![last], ..circuit }
    }

    pub fn ascii(&self) -> Vec<u8> {
        self.ascii_with(self.variables(), |literal| literal)
    }

    /// An ASCII file in which gates read higher variables, and every other variable is unused.
    pub fn ascii_backwards(&self) -> Vec<u8> {
        let max = 2 * self.variables();
        let rename = |literal| 2 * (max + 2 - literal / 2 * 2) + literal % 2;
        self.ascii_with(max, |literal| if literal < 2 { literal } else { rename(literal) })
    }

    pub fn binary(&self) -> Vec<u8> {
        let mut text = self.header("aig", self.variables());
        text.extend(self.latches.iter().map(|[next, reset]| format!("{next} {reset}\n")));
        text.extend(self.outputs.iter().map(|output| format!("{output}\n")));
        let mut bytes = text.into_bytes();
        for (variable, &[left, right]) in (self.first_gate()..).zip(&self.gates) {
            for mut delta in [2 * variable - left.max(right), left.abs_diff(right)] {
                while delta >= 0x80 {
                    bytes.push(delta as u8 | 0x80);
                    delta >>= 7;
                }
                bytes.push(delta as u8);
            }
        }
        bytes
    }

    fn ascii_with(&self, max_variable: u32, rename: impl Fn(u32) -> u32) -> Vec<u8> {
        let latches = (1 + self.inputs..).zip(&self.latches);
        let gates = (self.first_gate()..).zip(&self.gates);
        let define = |(variable, &[left, right]): (u32, &[u32; 2])| vec![2 * variable, left, right];
        let lines = (1..=self.inputs)
            .map(|variable| vec![2 * variable])
            .chain(latches.map(define))
            .chain(self.outputs.iter().map(|&output| vec![output]))
            .chain(gates.map(define));
        let mut text = self.header("aag", max_variable);
        for line in lines {
            let words: Vec<_> = line.into_iter().map(|word| rename(word).to_string()).collect();
            text += &(words.join(" ") + "\n");
        }
        text.into_bytes()
    }

    fn header(&self, format: &str, max_variable: u32) -> String {
        let (latches, outputs, gates) = (self.latches.len(), self.outputs.len(), self.gates.len());
        format!("{format} {max_variable} {} {latches} {outputs} {gates}\n", self.inputs)
    }

    fn first_gate(&self) -> u32 {
        1 + self.inputs + self.latches.len() as u32
    }

    fn variables(&self) -> u32 {
        self.first_gate() - 1 + self.gates.len() as u32
    }

    fn and(&mut self, left: u32, right: u32) -> u32 {
        self.gates.push([left, right]);
        2 * self.variables()
    }

    fn xor(&mut self, left: u32, right: u32) -> u32 {
        let (only_left, only_right) = (self.and(left, right ^ 1), self.and(left ^ 1, right));
        self.and(only_left ^ 1, only_right ^ 1) ^ 1
    }

    /// Adds the bit `carry` to the number `digits`.
    fn increment(&mut self, digits: &mut [u32], mut carry: u32) {
        for digit in digits {
            (*digit, carry) = (self.xor(*digit, carry), self.and(*digit, carry));
        }
    }
}
