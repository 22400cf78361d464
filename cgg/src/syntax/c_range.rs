//! What lcc's `range(a, low, high)` tests, which depends on the operator of `a`.

/// lcc's operators, without their letter for a type and their size.
const LCC_OPERATORS: [&str; 35] = [
    "ADD", "ADDRF", "ADDRG", "ADDRL", "ARG", "ASGN", "BAND", "BCOM", "BOR", "BXOR", "CALL", "CNST",
    "CVF", "CVI", "CVP", "CVU", "DIV", "EQ", "GE", "GT", "INDIR", "JUMP", "LABEL", "LE", "LOAD",
    "LSH", "LT", "MOD", "MUL", "NE", "NEG", "RET", "RSH", "SUB", "VREG",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RangeTest {
    Signed,
    Unsigned,
    NullPointer,
    Never,
    /// For a terminal that is not lcc's: with a sign, and with bounds of any width.
    Plain,
}

impl RangeTest {
    pub fn for_terminal(name: &str) -> Self {
        let typed = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let operator = typed.strip_suffix(['F', 'I', 'U', 'P', 'V', 'B']);
        match typed {
            "CNSTI" | "ADDRFP" | "ADDRLP" => Self::Signed,
            "CNSTU" => Self::Unsigned,
            "CNSTP" => Self::NullPointer,
            _ if operator.is_some_and(|operator| LCC_OPERATORS.contains(&operator)) => Self::Never,
            _ => Self::Plain,
        }
    }

    /// The inclusive ranges of payloads that pass. Any of them may be empty.
    pub fn passing(self, low: i128, high: i128) -> Vec<(i128, i128)> {
        let [int_low, int_high] = [low, high].map(|bound| i128::from(bound as i32));
        match self {
            Self::Plain => vec![(low, high)],
            Self::Signed => vec![(int_low, int_high)],
            // Without a sign, the negative payloads come after all the others.
            Self::Unsigned => match (int_low < 0, int_high < 0) {
                (false, true) => vec![(int_low, i64::MAX.into()), (i64::MIN.into(), int_high)],
                (true, false) => Vec::new(),
                _ => vec![(int_low, int_high)],
            },
            Self::NullPointer => vec![(int_low.max(0), int_high.min(0))],
            Self::Never => Vec::new(),
        }
    }
}
