//! What a crate's imports must not do.

use std::collections::{BTreeSet, VecDeque};

use crate::imports::Imports;

/// Describes the shortest circle through each module that is on one.
pub(crate) fn circles(imports: &Imports) -> Vec<String> {
    let mut circles = BTreeSet::new();
    for module in imports.0.keys() {
        let Some(mut circle) = shortest_chain(imports, module, module) else { continue };
        // Starting at the first name makes a circle the same from each of its modules.
        circle.pop();
        let first = (0..circle.len()).min_by_key(|&index| circle[index]).unwrap();
        circle.rotate_left(first);
        circle.push(circle[0]);
        circles.insert(circle);
    }
    circles.iter().map(|circle| describe("a circle", imports, circle)).collect()
}

/// Describes each layer that is missing or uses a later one.
pub(crate) fn layer_violations(imports: &Imports, layers: &[&str]) -> Vec<String> {
    let mut violations = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        let Some(used) = imports.0.get(*layer) else {
            violations.push(format!("the layer `{layer}` is missing"));
            continue;
        };
        for later in layers[index + 1..].iter().filter(|later| used.contains_key(**later)) {
            violations.push(describe("a layer uses a later one", imports, &[layer, later]));
        }
    }
    violations
}

/// The modules on a shortest chain of one or more imports, with both of its ends.
fn shortest_chain<'a>(imports: &'a Imports, from: &'a str, to: &str) -> Option<Vec<&'a str>> {
    let mut seen = BTreeSet::new();
    let mut chains = VecDeque::from([vec![from]]);
    while let Some(chain) = chains.pop_front() {
        for next in imports.0[chain[chain.len() - 1]].keys().filter(|next| seen.insert(*next)) {
            let longer = [&chain[..], &[next.as_str()]].concat();
            if next == to {
                return Some(longer);
            }
            chains.push_back(longer);
        }
    }
    None
}

/// A heading with the chain, then a line with the place of each import.
fn describe(problem: &str, imports: &Imports, chain: &[&str]) -> String {
    let places = chain.windows(2).map(|pair| format!("\n    {}", imports.0[pair[0]][pair[1]]));
    format!("{problem}: {}{}", chain.join(" -> "), String::from_iter(places))
}
