//! A cover as SVG. The text is monospaced, so sizes are known without a renderer.

use super::html::escape;
use super::{Account, Explanation};

/// In pixels.
const HEAD_LETTER: f64 = 8.6;
const NOTE_LETTER: f64 = 6.7;
const HEAD_HEIGHT: f64 = 26.0;
const NOTE_HEIGHT: f64 = 15.0;
const PADDING: f64 = 8.0;
const GAP: f64 = 14.0;
const LEVEL_GAP: f64 = 30.0;
/// In characters.
const MAX_LINE: usize = 80;

/// A node, with the rules applied there beneath it.
struct Card {
    head: String,
    notes: Vec<String>,
    width: f64,
    height: f64,
    /// The middle of its top.
    x: f64,
    y: f64,
}

fn shortened(text: &str) -> String {
    text.char_indices()
        .nth(MAX_LINE)
        .map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

impl Card {
    fn new(node: &Account) -> Self {
        let notes: Vec<String> = node.captions().map(|note| shortened(&note)).collect();
        let head = shortened(&node.head);
        let widths = notes.iter().map(|note| note.chars().count() as f64 * NOTE_LETTER);
        let width = widths.fold(head_width(&head), f64::max) + 2.0 * PADDING;
        let height = HEAD_HEIGHT + notes.len() as f64 * NOTE_HEIGHT + 2.0 * PADDING;
        Self { head, notes, width, height, x: 0.0, y: 0.0 }
    }
}

fn head_width(head: &str) -> f64 {
    head.chars().count() as f64 * HEAD_LETTER + 2.0 * PADDING
}

/// Gives each subtree a column of its own. Returns the cards, and the size of the whole.
fn lay_out(nodes: &[Account]) -> (Vec<Card>, f64, f64) {
    let mut cards: Vec<Card> = nodes.iter().map(Card::new).collect();
    let (mut below, mut levels) = (vec![0.0; nodes.len()], Vec::<f64>::new());
    let column = |card: &Card, below: f64| below.max(card.width + GAP);
    for (position, node) in nodes.iter().enumerate().rev() {
        let own = column(&cards[position], below[position]);
        node.parent.inspect(|&parent| below[parent] += own);
        levels.resize(levels.len().max(node.depth + 1), 0.0);
        levels[node.depth] = levels[node.depth].max(cards[position].height + LEVEL_GAP);
    }
    // For each node, where its next child's column begins.
    let mut next = vec![0.0; nodes.len()];
    for (position, node) in nodes.iter().enumerate() {
        let own = column(&cards[position], below[position]);
        let (left, top) = node.parent.map_or((0.0, GAP / 2.0), |parent| {
            next[parent] += own;
            (next[parent] - own, cards[parent].y + levels[node.depth - 1])
        });
        (cards[position].x, cards[position].y) = (left + own / 2.0, top);
        next[position] = left + (own - below[position]) / 2.0;
    }
    let size = (column(&cards[0], below[0]), levels.iter().sum::<f64>() - LEVEL_GAP + GAP);
    (cards, size.0, size.1)
}

/// A file with each cover under the last, and its program beside it.
pub fn svg(explanations: &[Explanation]) -> String {
    let (mut body, mut right, mut top) = (String::new(), 0f64, GAP);
    let mut line = |body: &mut String, x: f64, y: f64, text: &str, colour: &str| {
        let (text, end) = (shortened(text), x + head_width(&shortened(text)));
        *body += &format!(
            "<rect x=\"{x:.0}\" y=\"{y:.0}\" width=\"{:.0}\" height=\"22\" rx=\"4\" fill=\"{colour}\"/>\
             <text x=\"{:.0}\" y=\"{:.0}\">{}</text>\n",
            end - x,
            x + PADDING,
            y + 16.0,
            escape(&text)
        );
        right = right.max(end);
    };
    for explanation in explanations {
        let ((picture, width, height), colours) =
            (drawing(explanation, top), explanation.colours());
        body += &picture;
        let mut y = top + GAP / 2.0;
        line(&mut body, width + GAP, y, &explanation.title(), "none");
        for (number, instruction) in (1..).zip(&explanation.program) {
            let margin =
                if explanation.has_reasons { format!("{number}: ") } else { String::new() };
            for text in instruction.text.lines() {
                y += HEAD_HEIGHT;
                line(
                    &mut body,
                    width + GAP,
                    y,
                    &format!("{margin}{text}"),
                    colours[instruction.tile].unwrap_or("none"),
                );
            }
        }
        top = (top + height).max(y + HEAD_HEIGHT) + GAP;
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{0:.0}\" height=\"{top:.0}\" \
         viewBox=\"0 0 {0:.0} {top:.0}\" font-family=\"monospace\" font-size=\"14\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#ffffff\"/>\n{body}</svg>\n",
        right + GAP
    )
}

/// One cover as an element that lies `top` down in its parent, with its width and height.
pub(super) fn drawing(explanation: &Explanation, top: f64) -> (String, f64, f64) {
    let (nodes, colours) = (&explanation.nodes, explanation.colours());
    let (cards, width, height) = lay_out(nodes);
    // Tiles lie under edges, and edges under text.
    let [mut tiles, mut edges, mut texts] = <[String; 3]>::default();
    for (position, (node, card)) in nodes.iter().zip(&cards).enumerate() {
        let (&Card { x, y, width, height, .. }, colour) =
            (card, colours[position].unwrap_or("#eeeeee"));
        let left = x - width / 2.0;
        tiles += &format!(
            r#"<rect x="{left:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" rx="10" fill="{colour}"/>"#
        );
        if let Some(parent) = node.parent {
            let (from_x, from_y) = (cards[parent].x, cards[parent].y + cards[parent].height - 3.0);
            let line = format!(r#"<path d="M{from_x:.0} {from_y:.0}L{x:.0} {:.0}""#, y + PADDING);
            if node.tile.is_some_and(|tile| tile != position) {
                tiles += &format!(
                    r#"{line} stroke="{colour}" stroke-width="26" stroke-linecap="round"/>"#
                );
            }
            edges += &format!(r##"{line} stroke="#444444"/>"##);
        }
        let (wide, top) = (head_width(&card.head), y + PADDING);
        texts += &format!(
            r##"<rect x="{:.0}" y="{top:.0}" width="{wide:.0}" height="{HEAD_HEIGHT}" rx="6" fill="#ffffff" stroke="#444444"/>"##,
            x - wide / 2.0
        );
        texts += &format!(
            r#"<text x="{x:.0}" y="{:.0}" font-size="14">{}</text>"#,
            top + 18.0,
            escape(&card.head)
        );
        for (row, note) in (1..).zip(&card.notes) {
            let base = top + HEAD_HEIGHT + f64::from(row) * NOTE_HEIGHT - 1.0;
            texts += &format!(r#"<text x="{x:.0}" y="{base:.0}">{}</text>"#, escape(note));
        }
        texts.push('\n');
    }
    let element = format!(
        "<svg y=\"{top:.0}\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         role=\"img\" font-family=\"monospace\" font-size=\"11\" text-anchor=\"middle\">\n\
         {tiles}\n{edges}\n{texts}</svg>\n"
    );
    (element, width, height)
}
