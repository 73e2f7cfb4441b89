//! A table of whom each LP sends to.

/// A list for each LP, all in one array.
#[derive(Clone, Debug)]
pub(crate) struct FanOut<T> {
    /// LP `n` has the entries `starts[n]..starts[n + 1]` of `targets`.
    starts: Vec<u32>,
    targets: Vec<T>,
}

impl<T: Copy + Default> FanOut<T> {
    /// Groups `(sender, target)` pairs by sender. Each sender's targets keep their order.
    pub(crate) fn new(lps: u32, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; lps as usize + 1];
        pairs.clone().for_each(|(sender, _)| starts[sender as usize + 1] += 1);
        (1..starts.len()).for_each(|lp| starts[lp] += starts[lp - 1]);
        let mut targets = vec![T::default(); starts[lps as usize] as usize];
        let mut next_free = starts.clone();
        pairs.for_each(|(sender, target)| {
            targets[next_free[sender as usize] as usize] = target;
            next_free[sender as usize] += 1;
        });
        Self { starts, targets }
    }

    #[inline]
    pub(crate) fn of(&self, lp: u32) -> &[T] {
        &self.targets[self.starts[lp as usize] as usize..self.starts[lp as usize + 1] as usize]
    }
}
