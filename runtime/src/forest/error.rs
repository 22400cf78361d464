//! Why a selection failed.

use super::{MAX_UNSHARING, Node, NodeId, Operator, node::write_head};
use alloc::{boxed::Box, string::String, vec::Vec};
use core::fmt::{self, Write};

/// The kinds of [`Error`], which has an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No rules cover the tree.
    NoCover,
    /// Rules cover the tree, but not within the registers, or not with its effects in order.
    NoSchedule,
    /// A node was given the wrong number of children, or an id that its forest does not have.
    Malformed,
    /// Shared subtrees, counted once for each use, make the forest too large.
    TooLarge,
    /// Arithmetic in a text action overflowed.
    Overflow,
    /// A cover with a Rust action was asked to `emit`.
    RustAction,
    /// The output refused the text.
    Write,
}

/// Why a forest could not be selected or printed.
///
/// ```
#[doc = include_str!("../example.txt")]
/// let mut forest = toy::Forest::new();
/// let children = [2, 5000].map(|c| forest.push(toy::Op::Const(c), &[]));
/// forest.push(toy::Op::Add, &children);
///
/// let error = toy::Selector::new().select(&forest).unwrap_err();
/// assert_eq!(error.kind(), cgg_runtime::ErrorKind::NoCover);
/// assert_eq!(error.node(), Some(children[1]));
/// assert_eq!(error.to_string(), "no cover: `Const[5000]` must derive `reg`, but derives nothing");
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    node: Option<NodeId>,
    /// That node's operator, then the nonterminals wanted, then those that it had.
    names: Vec<String>,
    wanted: usize,
}

/// Appends to the message. By way of `String`'s own `Write`, that would be linked twice.
impl Write for Details {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.message.push_str(text);
        Ok(())
    }
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The lowest node at fault, if a node is.
    pub fn node(&self) -> Option<NodeId> {
        self.0.node
    }

    /// The name of that node's operator.
    pub fn operator(&self) -> Option<&str> {
        self.0.names.first().map(String::as_str)
    }

    /// For [`ErrorKind::NoCover`], the nonterminals any one of which was wanted of that node.
    pub fn wanted(&self) -> &[String] {
        self.0.names.get(1..=self.0.wanted).unwrap_or_default()
    }

    /// For [`ErrorKind::NoCover`], the nonterminals that the node does derive.
    pub fn had(&self) -> &[String] {
        self.0.names.get(1 + self.0.wanted..).unwrap_or_default()
    }

    #[cold]
    #[inline(never)]
    fn new(kind: ErrorKind, message: fmt::Arguments<'_>) -> Self {
        let details =
            Details { kind, message: String::new(), node: None, names: Vec::new(), wanted: 0 };
        let mut error = Self(Box::new(details));
        error.append(message);
        error
    }

    /// An error whose message is `heading`, the node, and `complaint`.
    #[doc(hidden)]
    #[cold]
    #[inline(never)]
    pub fn at<O: Operator>(
        kind: ErrorKind,
        heading: &str,
        node: Node<'_, O>,
        complaint: &dyn fmt::Display,
    ) -> Self {
        let head = fmt::from_fn(|f| write_head(node.operator(), f));
        let mut error = Self::new(kind, format_args!("{heading}: `{head}` {complaint}"));
        error.0.node = Some(node.id());
        error.add_name(node.operator().name());
        error
    }

    #[inline(never)]
    pub(crate) fn append(&mut self, text: fmt::Arguments<'_>) {
        // Only a user's `Debug` could fail, and what it wrote stands.
        let _ = fmt::write(&mut *self.0, text);
    }

    #[inline(never)]
    fn add_name(&mut self, name: &str) {
        self.0.names.push(name.into());
    }

    /// Adds a nonterminal to the message after `before`, and to those wanted or else to those had.
    pub(crate) fn add_nonterminal(&mut self, before: &str, name: &str, is_wanted: bool) {
        self.append(format_args!("{before}`{name}`"));
        self.add_name(name);
        self.0.wanted += usize::from(is_wanted);
    }

    pub(crate) fn moved_to(mut self, origin: impl Fn(NodeId) -> NodeId) -> Self {
        self.0.node = self.0.node.map(origin);
        self
    }

    #[cold]
    pub(crate) fn malformed<O: Operator>(node: Node<'_, O>) -> Self {
        let (info, kind) = (node.operator().info(), ErrorKind::Malformed);
        let (bound, arity) =
            (if info.variadic { "at least" } else { "exactly" }, u32::from(info.arity));
        let complaint = format_args!("takes {bound} {arity} of this forest's nodes as children");
        Self::at(kind, "malformed tree", node, &complaint)
    }

    #[cold]
    pub(crate) fn too_large() -> Self {
        let message = format_args!(
            "reducing shared subtrees once for each use would add over {MAX_UNSHARING} nodes: \
             give each large shared value a tree of its own"
        );
        Self::new(ErrorKind::TooLarge, message)
    }
}

impl From<fmt::Error> for Error {
    fn from(_: fmt::Error) -> Self {
        Self::new(ErrorKind::Write, format_args!("the output refused the text"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({self})", self.0.kind)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl core::error::Error for Error {}
