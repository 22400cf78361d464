//! Sets of integers, as the sorted ranges that make them up.

/// Inclusive ranges that neither overlap nor touch.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Intervals(Vec<(i128, i128)>);

impl Intervals {
    pub fn new(ranges: impl IntoIterator<Item = (i128, i128)>) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|(low, high)| low <= high).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let joins = next.0 <= kept.1.saturating_add(1);
            kept.1 = if joins { kept.1.max(next.1) } else { kept.1 };
            joins
        });
        Self(ranges)
    }

    pub fn ranges(&self) -> &[(i128, i128)] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, value: i128) -> bool {
        self.0
            .get(self.0.partition_point(|&(_, high)| high < value))
            .is_some_and(|&(low, _)| low <= value)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let overlaps = |&(low, high): &(i128, i128)| {
            let near = other.0[other.0.partition_point(|range| range.1 < low)..].iter();
            near.take_while(move |range| range.0 <= high)
                .map(move |range| (low.max(range.0), high.min(range.1)))
        };
        Self::new(self.0.iter().flat_map(overlaps))
    }

    /// The same payloads by their low 64 bits, read as an `i64`, which is how the runtime holds them.
    pub fn as_bits(&self) -> Self {
        let top = i128::from(i64::MAX);
        let halves = |&(low, high): &(i128, i128)| {
            [(low, high.min(top)), (low.max(top + 1) - (1 << 64), high - (1 << 64))]
        };
        Self::new(self.0.iter().flat_map(halves))
    }
}
