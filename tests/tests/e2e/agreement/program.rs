// The part of the compiled program that is the same for all machines. It is not a module of the tests.
// Usage: MACHINE FOREST [the flags of `cgg run`], where FOREST says how each tree is stored.

use cgg_runtime::v2::{Options, Standalone, run_with};
use cgg_runtime::{Actions, Cover, Error, Forest, Node, NodeId, Operator, Tree};

fn or_nul(value: Option<impl ToString>) -> String {
    value.map_or("\0".into(), |value| value.to_string())
}

#[derive(Clone, Copy)]
struct Handle<T>(T);

impl<O: Operator> Tree<O> for Handle<Node<'_, O>> {
    fn operator(self) -> O {
        self.0.operator().clone()
    }

    fn child(self, index: usize) -> Option<Self> {
        self.0.child(index).map(Handle)
    }
}

fn walked<O: Operator>(forest: &Forest<O>) -> Forest<O> {
    let mut copy = Forest::new();
    copy.push_tree(Handle(forest.nodes().last().unwrap()));
    copy
}

fn shared<O: Operator>(forest: &Forest<O>) -> Forest<O> {
    let (mut copy, mut ids) = (Forest::new(), std::collections::HashMap::new());
    for node in forest.nodes() {
        let children: Vec<NodeId> = node.children().map(|child| ids[&child.to_string()]).collect();
        ids.entry(node.to_string())
            .or_insert_with(|| copy.push(node.operator().clone(), &children));
    }
    copy
}

/// Gives `None` for an overflow that is not an `Error`.
type Render<M> = fn(Cover<'_, M>) -> Result<Option<String>, Error>;

fn emit<M: Standalone>(cover: Cover<'_, M>) -> Result<Option<String>, Error> {
    let mut text = String::new();
    cover.emit(&mut text)?;
    Ok(Some(text))
}

fn reduce<M: Actions<String>>(cover: Cover<'_, M>) -> Result<Option<String>, Error> {
    let mut text = String::new();
    let is_whole = cover.reduce(&mut text).is_ok_and(|values| values.len() == 1);
    Ok(Some(text).filter(|text| is_whole && !text.contains('\0')))
}

fn run<M: Standalone + Default>(render: Render<M>) {
    let mut arguments = std::env::args().skip(2);
    let storage = arguments.next().unwrap();
    let mut selector = Options::parse(arguments).unwrap().selector(M::default()).unwrap();
    let (trees, mut errors) = (std::io::read_to_string(std::io::stdin()).unwrap(), String::new());
    run_with(&mut selector, ("<stdin>", trees.as_bytes()), &mut errors, |selector, forest, _| {
        let forest = match storage.as_str() {
            "walked" => &walked(forest),
            "shared" => &shared(forest),
            _ => forest,
        };
        if let Some(text) = render(selector.select(forest)?)? {
            println!("{text}");
        }
        Ok(())
    });
    eprint!("{errors}");
}
