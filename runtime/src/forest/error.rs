//! Why a selection failed.

use super::{MAX_UNSHARING, Node, NodeId, Operator, node::write_head};
use alloc::string::{String, ToString};
use alloc::{boxed::Box, format, vec::Vec};
use core::fmt;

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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<(NodeId, String)>,
    wanted: Vec<String>,
    had: Vec<String>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The lowest node at fault, if a node is.
    pub fn node(&self) -> Option<NodeId> {
        self.0.place.as_ref().map(|(node, _)| *node)
    }

    /// The name of that node's operator.
    pub fn operator(&self) -> Option<&str> {
        self.0.place.as_ref().map(|(_, operator)| operator.as_str())
    }

    /// For [`ErrorKind::NoCover`], the nonterminals any one of which was wanted of that node.
    pub fn wanted(&self) -> &[String] {
        &self.0.wanted
    }

    /// For [`ErrorKind::NoCover`], the nonterminals that the node does derive.
    pub fn had(&self) -> &[String] {
        &self.0.had
    }

    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, place: None, wanted: Vec::new(), had: Vec::new() }))
    }

    /// An error whose message is `heading`, the node, and `complaint`.
    #[doc(hidden)]
    #[cold]
    pub fn at<O: Operator>(
        kind: ErrorKind,
        heading: &str,
        node: Node<'_, O>,
        complaint: &str,
    ) -> Self {
        let mut head = String::new();
        write_head(node.operator(), &mut head).expect("a `String` takes any text");
        let mut error = Self::new(kind, format!("{heading}: `{head}` {complaint}"));
        error.0.place = Some((node.id(), node.operator().name().to_string()));
        error
    }

    pub(crate) fn moved_to(mut self, origin: impl Fn(NodeId) -> NodeId) -> Self {
        if let Some((node, _)) = &mut self.0.place {
            *node = origin(*node);
        }
        self
    }

    pub(crate) fn with_nonterminals(mut self, wanted: Vec<String>, had: Vec<String>) -> Self {
        (self.0.wanted, self.0.had) = (wanted, had);
        self
    }

    #[cold]
    pub(crate) fn malformed<O: Operator>(node: Node<'_, O>) -> Self {
        let info = node.operator().info();
        let bound = if info.variadic { "at least" } else { "exactly" };
        let complaint = format!("takes {bound} {} of this forest's nodes as children", info.arity);
        Self::at(ErrorKind::Malformed, "malformed tree", node, &complaint)
    }

    #[cold]
    pub(crate) fn too_large() -> Self {
        let message = format!(
            "reducing shared subtrees once for each use would add over {MAX_UNSHARING} nodes: \
             give each large shared value a tree of its own"
        );
        Self::new(ErrorKind::TooLarge, message)
    }
}

impl From<fmt::Error> for Error {
    fn from(_: fmt::Error) -> Self {
        Self::new(ErrorKind::Write, "the output refused the text".into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl core::error::Error for Error {}
