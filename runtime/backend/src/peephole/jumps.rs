//! Jumps to jumps, jumps to the next line, unreachable lines and unused labels.
//!
//! Labels and jumps are known by their text, so the machine's rules may make them too. A label that
//! the back end did not name, such as `1:` within an instruction, counts as reachable and stays.

use std::collections::HashMap;

use crate::assembly::Line;
use crate::label_syntax::LabelSyntax;

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Label,
    OtherLabel,
    /// These hold the line of the label that they name.
    Jump(usize),
    Branch(usize),
    Leave,
    Plain,
}

/// Tells whether anything changed.
pub(super) fn tidy(syntax: &LabelSyntax, lines: &mut Vec<Line>) -> bool {
    let mut has_changed = false;
    loop {
        let mut flows = classify(syntax, lines);
        let was_threaded = thread(syntax, lines, &mut flows);
        let mut is_kept = needed(&flows).into_iter();
        lines.retain(|_| is_kept.next() == Some(true));
        if !was_threaded && lines.len() == flows.len() {
            return has_changed;
        }
        has_changed = true;
    }
}

fn defined_label<'a>(prefix: &str, line: &'a Line) -> Option<&'a str> {
    let number = line.text.strip_suffix(':')?.strip_prefix(prefix)?;
    number.bytes().all(|byte| byte.is_ascii_digit()).then_some(number)
}

fn classify(syntax: &LabelSyntax, lines: &[Line]) -> Vec<Flow> {
    let LabelSyntax { prefix, jump } = syntax;
    let labels: HashMap<&str, usize> = lines
        .iter()
        .zip(0..)
        .filter_map(|(it, at)| Some((defined_label(prefix, it)?, at)))
        .collect();
    let flow = |line: &Line| {
        let text = &line.text;
        if text.ends_with(':') {
            return defined_label(prefix, line).map_or(Flow::OtherLabel, |_| Flow::Label);
        }
        let number = syntax.number_in(text);
        match number.and_then(|it| Some((labels.get(&text[it.clone()])?, it))) {
            Some((&label, at))
                if !line.is_part && [&text[..at.start], &text[at.end..]] == *jump =>
            {
                Flow::Jump(label)
            }
            Some((&label, _)) => Flow::Branch(label),
            None if line.leaves => Flow::Leave,
            None => Flow::Plain,
        }
    };
    lines.iter().map(flow).collect()
}

/// Points each jump and branch at the last label before the work that it leads to.
fn thread(syntax: &LabelSyntax, lines: &mut [Line], flows: &mut [Flow]) -> bool {
    let mut ends: Vec<Option<usize>> = vec![None; flows.len()];
    let mut has_changed = false;
    for at in 0..flows.len() {
        let (Flow::Jump(first) | Flow::Branch(first)) = flows[at] else { continue };
        let mut path = Vec::new();
        let mut label = first;
        // A label on the path ends at itself for now, which stops a circle of jumps.
        while ends[label].is_none() {
            ends[label] = Some(label);
            path.push(label);
            label = match flows.get(label + 1) {
                Some(Flow::Label) => label + 1,
                Some(&Flow::Jump(next)) => next,
                _ => label,
            };
        }
        let end = ends[label].unwrap_or(label);
        path.into_iter().for_each(|passed| ends[passed] = Some(end));
        if end != first
            && let Some(old) = syntax.number_in(&lines[at].text)
            && let Some(new) = defined_label(&syntax.prefix, &lines[end]).map(String::from)
        {
            lines[at].text.replace_range(old, &new);
            flows[at] =
                if flows[at] == Flow::Jump(first) { Flow::Jump(end) } else { Flow::Branch(end) };
            has_changed = true;
        }
    }
    has_changed
}

/// Which lines can run and do something, or are labels that those lines name.
fn needed(flows: &[Flow]) -> Vec<bool> {
    let mut is_needed = vec![false; flows.len()];
    let mut pending: Vec<_> =
        (0..flows.len()).filter(|&it| flows[it] == Flow::OtherLabel).collect();
    pending.push(0);
    while let Some(at) = pending.pop() {
        if at < flows.len() && !std::mem::replace(&mut is_needed[at], true) {
            match flows[at] {
                Flow::Jump(label) => pending.push(label),
                Flow::Branch(label) => pending.extend([label, at + 1]),
                Flow::Leave => {}
                _ => pending.push(at + 1),
            }
        }
    }

    let mut is_named = vec![false; flows.len()];
    let mut next_work = flows.len();
    for at in (0..flows.len()).rev() {
        match flows[at] {
            Flow::Jump(label) if (at..next_work).contains(&label) => is_needed[at] = false,
            Flow::Jump(label) | Flow::Branch(label) => is_named[label] |= is_needed[at],
            _ => {}
        }
        if is_needed[at] && flows[at] != Flow::Label {
            next_work = at;
        }
    }
    (0..flows.len())
        .map(|at| if flows[at] == Flow::Label { is_named[at] } else { is_needed[at] })
        .collect()
}
