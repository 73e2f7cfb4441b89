//! Groups: LPs that visit each other often, and so should share a worker.
//!
//! A group is only a constraint on placement. Its members reach each other with no rendezvous, and
//! the links between their histories roll them back together. The rule for forming groups is
//! Regroup, Algorithm 1 of the ROOT-Sim groups thesis: each LP joins the group of the LP that it
//! depends on most.

mod census;
mod dependencies;

use std::cmp::Reverse;
use std::collections::BTreeMap;

pub(crate) use census::Census;
pub(crate) use dependencies::Dependencies;

/// The LPs of one group, in order. There are at least two.
pub(crate) type Group = Vec<u32>;

/// Each LP's strongest dependency, and its count.
type Strongest = BTreeMap<u32, (u32, u32)>;

/// Forms groups, none with more than `heaviest` of the LPs' `loads`, so that no worker need be idle.
pub(crate) fn form(dependencies: &Dependencies, loads: &[f64], heaviest: f64) -> Vec<Group> {
    let strongest = dependencies.strongest();
    let groups = gather(regroup(&strongest));
    let (light, heavy): (Vec<_>, Vec<_>) = groups
        .into_iter()
        .partition(|group| group.iter().map(|&lp| loads[lp as usize]).sum::<f64>() <= heaviest);
    let parts = heavy.iter().flat_map(|group| split(group, &strongest, loads, heaviest));
    light.into_iter().chain(parts).collect()
}

/// Labels each LP that has or is a strongest dependency with its group. The thesis recurses along
/// the chain of dependencies; this walks it, so a chain may be as long as the model.
fn regroup(strongest: &Strongest) -> BTreeMap<u32, u32> {
    let (mut labels, mut chain) = (BTreeMap::new(), Vec::new());
    for &first in strongest.keys() {
        let mut next = Some(first);
        while let Some(lp) = next.filter(|lp| !labels.contains_key(lp)) {
            labels.insert(lp, first);
            chain.push(lp);
            next = strongest.get(&lp).map(|dependency| dependency.0);
        }
        // A chain that runs into a group joins it, in place of its own tentative one.
        let label = next.map_or(first, |lp| labels[&lp]);
        labels.extend(chain.drain(..).map(|lp| (lp, label)));
    }
    labels
}

fn gather(labels: impl IntoIterator<Item = (u32, u32)>) -> Vec<Group> {
    let mut groups = BTreeMap::<u32, Group>::new();
    labels.into_iter().for_each(|(lp, label)| groups.entry(label).or_default().push(lp));
    groups.into_values().filter(|group| group.len() > 1).collect()
}

/// Builds `group` up again, strongest dependency first, and leaves out those that would overload a part.
fn split(group: &Group, strongest: &Strongest, loads: &[f64], heaviest: f64) -> Vec<Group> {
    fn root(parents: &mut [usize], mut member: usize) -> usize {
        while parents[member] != member {
            parents[member] = parents[parents[member]];
            member = parents[member];
        }
        member
    }
    let tie = |(member, lp): (usize, &u32)| {
        let &(other, count) = strongest.get(lp)?;
        Some((Reverse(count), member, group.binary_search(&other).ok()?))
    };
    let mut ties: Vec<_> = group.iter().enumerate().filter_map(tie).collect();
    ties.sort_unstable();
    let mut parents: Vec<usize> = (0..group.len()).collect();
    let mut weights: Vec<f64> = group.iter().map(|&lp| loads[lp as usize]).collect();
    for (_, one, other) in ties {
        let (one, other) = (root(&mut parents, one), root(&mut parents, other));
        if one != other && weights[one] + weights[other] <= heaviest {
            parents[one] = other;
            weights[other] += weights[one];
        }
    }
    gather((0..group.len()).map(|member| (group[member], root(&mut parents, member) as u32)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dependencies(pairs: impl IntoIterator<Item = (u32, u32, u64)>) -> Dependencies {
        let mut dependencies = Dependencies::new(10.0);
        for (one, other, count) in pairs {
            (0..count).for_each(|time| dependencies.record::<u64>(one, other, time));
        }
        dependencies
    }

    #[test]
    fn the_eight_lp_example_of_the_thesis() {
        let strongest =
            [(0, 3), (2, 6), (4, 1), (5, 6), (6, 4)].map(|(lp, other)| (lp, (other, 9)));
        assert_eq!(gather(regroup(&strongest.into())), [vec![0, 3], vec![1, 2, 4, 5, 6]]);
    }

    #[test]
    fn a_long_chain_and_a_cycle_need_no_stack() {
        let ring = (0..300_000).map(|lp| (lp, ((lp + 1) % 300_000, 9))).collect();
        assert_eq!(gather(regroup(&ring)), [Vec::from_iter(0..300_000)]);
    }

    #[test]
    fn a_heavy_group_is_cut_at_its_weakest_tie() {
        let chain = dependencies([(0, 1, 9), (1, 2, 8), (2, 3, 5), (3, 4, 4), (4, 5, 3)]);
        assert_eq!(form(&chain, &[1.0; 6], 6.0), [vec![0, 1, 2, 3, 4, 5]]);
        assert_eq!(form(&chain, &[1.0; 6], 3.0), [vec![0, 1, 2], vec![3, 4, 5]]);
    }

    #[test]
    fn rare_and_stale_dependencies_do_not_count() {
        let mut seen = dependencies([(0, 1, 1), (4, 5, 8)]);
        (0..8).for_each(|visit| seen.record::<u64>(2, 3, visit * 11));
        assert_eq!(form(&seen, &[1.0; 6], 6.0), [vec![4, 5]]);
    }
}
