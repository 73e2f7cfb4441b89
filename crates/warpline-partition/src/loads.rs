//! Turning the caller's loads into integers that can be balanced.

/// What the integer loads add up to, apart from rounding. Any sum of them fits a `u32`.
const TOTAL: f64 = (1 << 30) as f64;

/// Scales loads to integers, whose sums are exact. A positive load stays positive. If no vertex has
/// a load, all get the same one.
pub(crate) fn to_integers(loads: &[f32]) -> Vec<u32> {
    let usable = |load: f32| if load > 0.0 { f64::from(load.min(f32::MAX)) } else { 0.0 };
    let total: f64 = loads.iter().map(|&load| usable(load)).sum();
    if total == 0.0 {
        return vec![((TOTAL / loads.len() as f64) as u32).max(1); loads.len()];
    }
    let scale = TOTAL / total;
    loads.iter().map(|&load| ((usable(load) * scale) as u32).max(u32::from(load > 0.0))).collect()
}

/// Lowers each load that is more than a part's fair share to that share, and returns the share.
///
/// Such a vertex fills a part alone, so the share is the mean load of the other parts.
pub(crate) fn clamp_to_mean(loads: &mut [u32], parts: usize) -> u32 {
    let mut total: u32 = loads.iter().sum();
    let mut mean = total.div_ceil(parts as u32);
    if loads.iter().all(|&load| load <= mean) {
        return mean;
    }
    let mut heaviest = loads.to_vec();
    if parts < heaviest.len() {
        heaviest.select_nth_unstable_by(parts, |a, b| b.cmp(a));
        heaviest.truncate(parts);
    }
    heaviest.sort_unstable_by(|a, b| b.cmp(a));
    for (filled, load) in heaviest.into_iter().enumerate() {
        mean = total.div_ceil((parts - filled) as u32);
        if load <= mean || load == total {
            mean = mean.max(load);
            break;
        }
        total -= load;
    }
    loads.iter_mut().for_each(|load| *load = mean.min(*load));
    mean
}
