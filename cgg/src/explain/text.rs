//! Explanations as indented text.

use super::{Account, Explanation};

/// Deeper nodes give their depth as a number, so that the text grows no faster than the tree.
const MAX_INDENT: usize = 40;

pub fn text(explanations: &[Explanation]) -> String {
    let one = |explanation: &Explanation| {
        let (title, tree) = (explanation.title(), &explanation.tree);
        format!("{tree}\n{title}\n\n{}{}", outline(explanation), listing(explanation))
    };
    explanations.iter().map(one).collect::<Vec<_>>().join("\n")
}

/// The tree, with all that is said of each node.
pub(super) fn outline(explanation: &Explanation) -> String {
    let nodes = &explanation.nodes;
    let mut last_child = vec![None; nodes.len()];
    for (position, node) in nodes.iter().enumerate() {
        node.parent.inspect(|&parent| last_child[parent] = Some(position));
    }
    // For each level above the node, whether more of its nodes follow.
    let (mut text, mut continues) = (String::new(), Vec::new());
    for (position, node) in nodes.iter().enumerate() {
        let has_sibling = node.parent.map(|parent| last_child[parent] != Some(position));
        continues.truncate(node.depth.saturating_sub(1));
        let bar = |&continues: &bool| if continues { "│  " } else { "   " };
        let above: String = continues.iter().take(MAX_INDENT).map(bar).collect();
        let branch = has_sibling.map_or("", |has_sibling| if has_sibling { "├─ " } else { "└─ " });
        let depth = if node.depth > MAX_INDENT {
            format!(" (depth {})", node.depth)
        } else {
            String::new()
        };
        let covered = node.tile.filter(|&tile| tile != position);
        let covered = covered
            .map_or(String::new(), |tile| format!("  (in the tile of {})", nodes[tile].head));
        text += &format!("{above}{branch}{}{depth}{covered}\n", node.head);
        let (own, below) =
            (has_sibling.as_ref().map_or("", bar), bar(&last_child[position].is_some()));
        text.extend(details(node).map(|detail| format!("{above}{own}{below}{detail}\n")));
        continues.extend(has_sibling);
    }
    text
}

fn details(node: &Account) -> impl Iterator<Item = String> {
    let choices = node.choices.iter().flat_map(|choice| {
        let number =
            choice.number.map_or(String::new(), |number| format!(", instruction {number}"));
        let (rule, place, cost, total) = (&choice.rule, &choice.place, choice.cost, choice.total);
        let own = format!("{rule} ({place}) cost {cost}, total {total}{number}");
        [own].into_iter().chain(choice.rivals.iter().map(|rival| format!("  - {rival}")))
    });
    let answers = node.answers.iter().map(|answer| format!("? {answer}"));
    choices.chain(node.figures.iter().cloned()).chain(answers)
}

fn listing(explanation: &Explanation) -> String {
    let lines = explanation.program.iter().flat_map(|instruction| instruction.text.lines());
    let width =
        lines.map(|line| line.chars().count()).filter(|&width| width <= 60).max().unwrap_or(0);
    let mut text = String::new();
    for (number, instruction) in (1..).zip(&explanation.program) {
        let mut lines = instruction.text.lines();
        text.extend((number == 1).then_some('\n'));
        text += &format!(
            "{number:>4}  {:width$}  ({})\n",
            lines.next().unwrap_or(""),
            instruction.remark
        );
        text.extend(lines.map(|line| format!("      {line}\n")));
    }
    text
}
