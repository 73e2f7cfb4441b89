//! A copy of a heap's pages, which shares each unchanged page with its clones.
//!
//! Each tier has a radix tree whose nodes are copied on write. A missing node stands for zeros.

use std::ops::Range;
use std::sync::Arc;

pub(super) const PAGE_BYTES: usize = 4096;
pub(super) type Page = [u8; PAGE_BYTES];
static ZEROS: Page = [0; PAGE_BYTES];

const BRANCH_BITS: u32 = 4;
const BRANCHES: usize = 1 << BRANCH_BITS;

type Link = Option<Arc<Node>>;

#[derive(Clone)]
enum Node {
    Branch([Link; BRANCHES]),
    Leaf(Box<Page>),
}

/// Pages are named by their offsets in the heap.
#[derive(Clone, Default)]
pub(super) struct PageTable {
    /// By tier.
    roots: Vec<Link>,
}

/// The number of branches between a tier's root and its leaves.
fn height(tier: usize) -> u32 {
    (tier as u32).saturating_sub(PAGE_BYTES.ilog2()).div_ceil(BRANCH_BITS)
}

/// The tier of a page, and which child to take at each branch on the way to it.
fn path(offset: usize) -> (usize, impl Iterator<Item = usize>) {
    let tier = offset.ilog2() as usize;
    let page = (offset - (1 << tier)) / PAGE_BYTES;
    (tier, (0..height(tier)).rev().map(move |level| (page >> (level * BRANCH_BITS)) % BRANCHES))
}

fn child(link: &Link, index: usize) -> &Link {
    if let Some(Node::Branch(children)) = link.as_deref() { &children[index] } else { &None }
}

fn page(link: &Link) -> &Page {
    if let Some(Node::Leaf(page)) = link.as_deref() { page } else { &ZEROS }
}

impl PageTable {
    fn root(&self, tier: usize) -> &Link {
        self.roots.get(tier).unwrap_or(&None)
    }

    pub(super) fn get(&self, offset: usize) -> &Page {
        let (tier, path) = path(offset);
        page(path.fold(self.root(tier), child))
    }

    pub(super) fn set(&mut self, offset: usize, bytes: &Page) {
        let link = self.link_mut(offset);
        match link.as_mut().and_then(Arc::get_mut) {
            Some(Node::Leaf(page)) => page.copy_from_slice(bytes),
            _ => *link = Some(Arc::new(Node::Leaf(Box::new(*bytes)))),
        }
    }

    /// Makes zeros of the pages at `offsets`.
    pub(super) fn clear(&mut self, offsets: Range<usize>) {
        let before = self.clone();
        before.differences(&Self::default(), offsets, &mut |offset, _| {
            *self.link_mut(offset) = None;
        });
    }

    fn link_mut(&mut self, offset: usize) -> &mut Link {
        let (tier, path) = path(offset);
        self.roots.resize(self.roots.len().max(tier + 1), None);
        path.fold(&mut self.roots[tier], |link, index| {
            let node = link.get_or_insert_with(|| Arc::new(Node::Branch(Default::default())));
            match Arc::make_mut(node) {
                Node::Branch(children) => &mut children[index],
                Node::Leaf(_) => unreachable!("all leaves of a tier have the same depth"),
            }
        })
    }

    /// Calls `visitor`, in order, with each of this table's pages at `offsets` that it does not
    /// share with `other`.
    pub(super) fn differences(
        &self,
        other: &Self,
        offsets: Range<usize>,
        visitor: &mut dyn FnMut(usize, &Page),
    ) {
        for tier in 0..self.roots.len().max(other.roots.len()) {
            let bytes = PAGE_BYTES << (height(tier) * BRANCH_BITS);
            let links = [self.root(tier), other.root(tier)];
            compare(links, 1 << tier..(1 << tier) + bytes, &offsets, visitor);
        }
    }
}

/// Descends into two nodes for the same `covered` offsets.
fn compare(
    links: [&Link; 2],
    covered: Range<usize>,
    wanted: &Range<usize>,
    visitor: &mut dyn FnMut(usize, &Page),
) {
    let [one, other] = links.map(|link| link.as_ref().map(Arc::as_ptr));
    if one == other || covered.end <= wanted.start || covered.start >= wanted.end {
        return;
    } else if covered.len() == PAGE_BYTES {
        return visitor(covered.start, page(links[0]));
    }
    let step = covered.len() / BRANCHES;
    for (index, start) in covered.step_by(step).enumerate() {
        compare(links.map(|link| child(link, index)), start..start + step, wanted, visitor);
    }
}
