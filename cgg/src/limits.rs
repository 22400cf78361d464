//! Bounds on what a machine may hold. Past one, the answer is an error, never a hang or a crash.
//! `docs/language.md` lists them.

pub const FILE_BYTES: usize = 16 << 20;
pub const INCLUDE_DEPTH: usize = 32;
/// Brackets of any kind, which bounds templates, families and Rust blocks alike.
pub const NESTING: usize = 64;
/// Operators and keywords in one Rust expression, each of which may nest it deeper.
pub const EXPRESSION_LENGTH: usize = 512;
/// One action, predicate or other piece of Rust.
pub const RUST_BYTES: usize = 256 << 10;
/// Declarations and rules once families are expanded, and also their text in bytes.
pub const ITEMS: usize = 50_000;
pub const EXPANDED_BYTES: usize = 16 << 20;
pub const OPERANDS: usize = 255;
pub const TEMPLATE_NODES: usize = 1024;
/// Commutative operators in one template; each doubles its forms.
pub const COMMUTATIVE_NODES: usize = 10;
/// Operators, nonterminals, patterns and productions, each of which has a 16-bit index.
pub const INDICES: usize = 60_000;
/// Template nodes over all patterns.
pub const PATTERN_NODES: usize = 2_000_000;
pub const REGISTERS: usize = 255;
/// Nodes in a pure expression once functions are inlined, and over the whole machine.
pub const PURE_NODES: usize = 10_000;
pub const ALL_PURE_NODES: usize = 4_000_000;
/// Diagnostics shown. The rest are counted.
pub const SHOWN_DIAGNOSTICS: usize = 100;
