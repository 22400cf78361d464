//! How near cgg comes to the least costs.

#[derive(Default)]
pub struct Score {
    trees: u32,
    /// Trees that have a program, on machines that cannot spill freely.
    pub refused: u32,
    at_least_cost: u32,
    total: u32,
    least_total: u32,
    /// The greatest excess, and what shows it.
    worst: (u32, String),
}

impl Score {
    pub fn add(&mut self, cost: u32, least: u32, case: impl FnOnce() -> String) {
        self.trees += 1;
        self.at_least_cost += u32::from(cost == least);
        self.total += cost;
        self.least_total += least;
        if cost > least + self.worst.0 {
            self.worst = (cost - least, case());
        }
    }

    /// At least 90% of the trees have the least cost, and the total is at most 1.5% over. At most one
    /// in 200 is refused.
    pub fn assert_near(&self) {
        let Self { trees, refused, at_least_cost, total, least_total, worst: (_, worst) } = self;
        let summary = format!(
            "{at_least_cost} of {trees} at the least cost; {total} for {least_total}; {refused} refused"
        );
        println!("{summary}");
        let is_near = 10 * at_least_cost >= 9 * trees
            && 200 * refused <= *trees
            && 1000 * u64::from(*total) <= 1015 * u64::from(*least_total);
        assert!(*trees > 0 && is_near, "{summary}. The worst:\n{worst}");
    }
}
