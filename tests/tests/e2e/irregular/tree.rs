//! Trees, and the reading of text that they share with templates.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tree {
    pub operator: String,
    pub payload: Option<String>,
    pub operands: Vec<Tree>,
}

impl Tree {
    pub fn read(text: &str) -> Self {
        Self::read_from(&mut Words::of(text))
    }

    fn read_from(words: &mut Words<'_>) -> Self {
        let (operator, payload, operands) = words.node(Self::read_from);
        Self { operator, payload, operands }
    }

    /// A form that is the same for trees that differ only in the order of commutative operands.
    pub fn sorted(mut self, commutative: &[String]) -> Self {
        self.operands = self.operands.into_iter().map(|tree| tree.sorted(commutative)).collect();
        if commutative.contains(&self.operator) {
            self.operands.sort();
        }
        self
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.operator)?;
        if let Some(payload) = &self.payload {
            write!(f, "[{payload}]")?;
        }
        let operands: Vec<String> = self.operands.iter().map(Self::to_string).collect();
        if operands.is_empty() { Ok(()) } else { write!(f, "({})", operands.join(", ")) }
    }
}

/// Names, numbers and single marks.
pub struct Words<'a>(Vec<&'a str>);

impl<'a> Words<'a> {
    pub fn of(mut text: &'a str) -> Self {
        let mut words = Vec::new();
        while !text.trim_start().is_empty() {
            text = text.trim_start();
            let end = text.find(|letter: char| !letter.is_alphanumeric()).unwrap_or(text.len());
            let word;
            (word, text) = text.split_at(end.max(1));
            words.push(word);
        }
        Self(words)
    }

    pub fn peek(&self, ahead: usize) -> Option<&'a str> {
        self.0.get(ahead).copied()
    }

    pub fn take(&mut self) -> &'a str {
        self.0.remove(0)
    }

    /// Takes `word` if it comes next.
    pub fn skip(&mut self, word: &str) -> bool {
        let is_next = self.peek(0) == Some(word);
        if is_next {
            self.take();
        }
        is_next
    }

    /// Reads items between commas, and the closing parenthesis.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut items = vec![item(self)];
        while self.skip(",") {
            items.push(item(self));
        }
        assert_eq!(self.take(), ")");
        items
    }

    /// Reads an operator, with any payload and operands.
    pub fn node<T>(
        &mut self,
        operand: impl FnMut(&mut Self) -> T,
    ) -> (String, Option<String>, Vec<T>) {
        let operator = self.take().into();
        let payload = self.skip("[").then(|| self.take().into());
        self.skip("]");
        (operator, payload, if self.skip("(") { self.list(operand) } else { Vec::new() })
    }
}
