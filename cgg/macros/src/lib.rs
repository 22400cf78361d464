//! The [`machine!`] macro. The code it generates needs `cgg-runtime` as a dependency too.

#![warn(missing_docs)]

use proc_macro::TokenStream;

/// Generates a selector, as a public module named after the machine.
///
/// The argument is either a path relative to the crate's `Cargo.toml`, as in `machine!("toy.md")`,
/// or the machine itself. Editing a file that it reads rebuilds the crate.
///
/// ```
/// cgg_macros::machine! {
///     machine toy;
///     operator Const[i64], Add(_, _);
///     register reg;
///
///     d: reg <- Const[c]            <1, emit "li {d}, {c}">;
///     d: reg <- Add(a: reg, b: reg) <1, emit "add {d}, {a}, {b}">;
/// }
///
/// let mut forest = toy::Forest::new();
/// let operands = [2, 3].map(|value| forest.push(toy::Op::Const(value), &[]));
/// forest.push(toy::Op::Add, &operands);
/// assert_eq!(toy::Selector::new().select(&forest).unwrap().cost(), 3);
/// ```
#[proc_macro]
pub fn machine(input: TokenStream) -> TokenStream {
    cgg::expand_machine(input.into()).into()
}
