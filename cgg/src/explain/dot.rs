//! Explanations as one Graphviz graph, with each tile as a cluster.

use super::Explanation;

const PREAMBLE: &str = r##"digraph covers {
  graph [fontname="Helvetica", nodesep=0.3, ranksep=0.25];
  node [fontname="Helvetica", fontsize=11, shape=box, style="rounded,filled", fillcolor=white, height=0.35];
  edge [fontname="Helvetica", fontsize=10, arrowhead=none, color="#444444"];
"##;

/// Graphviz refuses a very long string, and nobody could read one in a picture.
const MAX_LINE: usize = 200;

pub fn dot(explanations: &[Explanation]) -> String {
    let trees = (1..).zip(explanations).map(|(number, explanation)| tree(number, explanation));
    format!("{PREAMBLE}{}}}\n", trees.collect::<String>())
}

fn tree(number: usize, explanation: &Explanation) -> String {
    let (nodes, colours) = (&explanation.nodes, explanation.colours());
    let id = |position: usize| format!("n{number}_{position}");
    let title = label([explanation.title()]);
    let mut text = format!("  t{number} [shape=plaintext, style=\"\", label={title}];\n");
    let (mut members, mut operands) = (vec![String::new(); nodes.len()], vec![0; nodes.len()]);
    for (position, node) in nodes.iter().enumerate() {
        let notes = node.captions().chain(node.answers.iter().cloned());
        let lines = label([node.head.clone()].into_iter().chain(notes));
        members[node.tile.unwrap_or(position)] +=
            &format!("    {} [label={lines}];\n", id(position));
        node.parent.inspect(|&parent| operands[parent] += 1);
    }
    for (position, node) in nodes.iter().enumerate() {
        text += &match colours[position].filter(|_| node.tile == Some(position)) {
            Some(colour) => format!(
                "  subgraph cluster_{number}_{position} {{\n    \
                 style=\"rounded,filled\"; color=\"{colour}\";\n{}  }}\n",
                members[position]
            ),
            None => std::mem::take(&mut members[position]),
        };
    }
    // Graphviz may reorder clusters, so the edges say which operand is which.
    let mut drawn = vec![0; nodes.len()];
    for (position, node) in nodes.iter().enumerate() {
        let Some(parent) = node.parent else {
            text += &format!("  t{number} -> {} [style=invis];\n", id(position));
            continue;
        };
        drawn[parent] += 1;
        let order = (operands[parent] > 1).then(|| format!(" [label=\" {}\"]", drawn[parent]));
        text += &format!("  {} -> {}{};\n", id(parent), id(position), order.unwrap_or_default());
    }
    text
}

/// A quoted label in which no character has a meaning of its own. Graphviz reads entities there too.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let mut text = String::from('"');
    for line in lines {
        for (count, letter) in line.chars().enumerate().take(MAX_LINE + 1) {
            match letter {
                _ if count == MAX_LINE => text.push('…'),
                '"' | '\\' => text.extend(['\\', letter]),
                '&' => text += "&amp;",
                _ if letter.is_control() => text.push(' '),
                _ => text.push(letter),
            }
        }
        text += "\\n";
    }
    text + "\""
}
