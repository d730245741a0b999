//! Turns the text of an expression into tokens in postfix order, by the shunting-yard method.

use std::ops::Range;

use super::{Binary, Leaf, Unary};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TokenKind {
    Leaf(Leaf),
    /// A sign or a negation.
    Prefix(Unary),
    Infix(Binary),
    Call {
        name: String,
        arguments: usize,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub kind: TokenKind,
    /// Its bytes in the text. For a call, those of the name.
    pub span: Range<usize>,
    /// How many brackets and calls enclose it.
    pub depth: usize,
}

/// What the text should have had at a byte.
pub(crate) struct SyntaxError {
    pub expected: &'static str,
    pub at: usize,
}

pub(crate) fn postfix(text: &str) -> Result<Vec<Token>, SyntaxError> {
    let mut parser = Parser { text, rest: text, output: Vec::new(), stack: Vec::new(), depth: 0 };
    match parser.run() {
        Ok(()) => Ok(parser.output),
        Err(expected) => Err(SyntaxError { expected, at: parser.position() }),
    }
}

/// Whether a path can be written without backticks.
pub(crate) fn is_bare_path(path: &str) -> bool {
    let starts_as_name = path.starts_with(|letter: char| letter.is_alphabetic() || letter == '_');
    starts_as_name && path.chars().all(is_word_letter) && !matches!(path, "inf" | "NaN")
}

fn is_word_letter(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.')
}

/// A sign binds more tightly than any operator but a power, so that `-x^2` is negative.
const PREFIX_PRECEDENCE: u8 = 10;

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    output: Vec<Token>,
    /// Operators and calls that wait for their operands. `None` is an open bracket.
    stack: Vec<Option<Token>>,
    depth: usize,
}

/// The error names what the parser expected.
type Parsed<T = ()> = Result<T, &'static str>;

impl<'a> Parser<'a> {
    fn run(&mut self) -> Parsed {
        loop {
            self.prefixes();
            self.leaf()?;
            self.closing_brackets()?;
            if self.rest.is_empty() {
                self.pop_operators(0);
                return if self.stack.is_empty() { Ok(()) } else { Err("`)`") };
            }
            self.operator()?;
        }
    }

    fn prefixes(&mut self) {
        loop {
            if self.consume("(") {
                self.stack.push(None);
                self.depth += 1;
            } else if self.consume("!") {
                self.stack.push(Some(self.token(TokenKind::Prefix(Unary::Not), 1)));
            } else if self.number().is_none() && self.consume("-") {
                self.stack.push(Some(self.token(TokenKind::Prefix(Unary::Neg), 1)));
            } else if let Some(name) = self.called_name() {
                self.consume(name);
                let call = TokenKind::Call { name: name.into(), arguments: 1 };
                self.stack.push(Some(self.token(call, name.len())));
                self.consume("(");
                self.depth += 1;
            } else if !self.consume("+") {
                return;
            }
        }
    }

    fn leaf(&mut self) -> Parsed {
        let (leaf, length) = if let Some((number, length)) = self.number() {
            (Leaf::Number(number), length)
        } else if let Some(quoted) = self.rest.strip_prefix('`') {
            let (path, _) = quoted.split_once('`').ok_or("a name between two backticks")?;
            (Leaf::Param(path.into()), path.len() + 2)
        } else if is_bare_path(self.word()) {
            (Leaf::Param(self.word().into()), self.word().len())
        } else if self.rest.starts_with(|letter: char| letter.is_ascii_digit()) {
            return Err("a number, with `*` between it and any name,");
        } else {
            return Err("a number or a name");
        };
        self.rest = &self.rest[length..];
        self.output.push(self.token(TokenKind::Leaf(leaf), length));
        Ok(())
    }

    fn closing_brackets(&mut self) -> Parsed {
        while self.is_next(")") {
            self.pop_operators(0);
            let opening = self.stack.pop().ok_or("a `(` for the `)`")?;
            self.output.extend(opening);
            self.consume(")");
            self.depth -= 1;
        }
        Ok(())
    }

    fn operator(&mut self) -> Parsed {
        if self.is_next(",") {
            self.pop_operators(0);
            let Some(Some(Token { kind: TokenKind::Call { arguments, .. }, .. })) =
                self.stack.last_mut()
            else {
                return Err("no comma outside a function, and a point for decimals,");
            };
            *arguments += 1;
            self.consume(",");
            return Ok(());
        }
        let powers = ["^", "**"].map(|symbol| (symbol, Binary::Pow));
        let mut operators = powers.into_iter().chain(Binary::INFIX.map(|o| (o.symbol(), o)));
        let (symbol, operator) = operators
            .find(|(symbol, _)| self.consume(symbol))
            .ok_or("an operator, such as `*`,")?;
        // Powers group from the right, and nothing binds more tightly.
        if let Some(precedence) = operator.precedence() {
            self.pop_operators(precedence);
        }
        self.stack.push(Some(self.token(TokenKind::Infix(operator), symbol.len())));
        Ok(())
    }

    /// Outputs the stacked operators of at least this precedence, as far back as an open bracket.
    fn pop_operators(&mut self, least: u8) {
        let binds = |entry: &mut Option<Token>| match entry.as_ref().map(|token| &token.kind) {
            Some(TokenKind::Prefix(_)) => PREFIX_PRECEDENCE >= least,
            Some(TokenKind::Infix(operator)) => operator.precedence().unwrap_or(u8::MAX) >= least,
            _ => false,
        };
        while let Some(operator) = self.stack.pop_if(binds) {
            self.output.extend(operator);
        }
    }

    /// The token whose `length` bytes have just been consumed.
    fn token(&self, kind: TokenKind, length: usize) -> Token {
        Token { kind, span: self.position() - length..self.position(), depth: self.depth }
    }

    fn position(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn is_next(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.starts_with(symbol)
    }

    fn consume(&mut self, symbol: &str) -> bool {
        let is_next = self.is_next(symbol);
        self.rest = &self.rest[if is_next { symbol.len() } else { 0 }..];
        is_next
    }

    fn word(&self) -> &'a str {
        self.rest.split(|letter| !is_word_letter(letter)).next().unwrap_or_default()
    }

    fn called_name(&self) -> Option<&'a str> {
        let name = self.word();
        (is_bare_path(name) && self.rest[name.len()..].trim_start().starts_with('('))
            .then_some(name)
    }

    /// The number that comes next, and its length in bytes. It takes in a sign, unless a power
    /// follows.
    fn number(&self) -> Option<(f64, usize)> {
        let unsigned = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let is_numeral = unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let mut previous = ' ';
        let end = unsigned.find(|letter| {
            let signs_exponent = matches!((previous, letter), ('e' | 'E', '-' | '+'));
            previous = letter;
            !(is_word_letter(letter) || (is_numeral && signs_exponent))
        });
        let (word, after) = unsigned.split_at(end.unwrap_or(unsigned.len()));
        let is_raised = ["^", "**"].iter().any(|power| after.trim_start().starts_with(power));
        let length = self.rest.len() - after.len();
        let is_number = (is_numeral || word == "inf") && !(is_raised && length > word.len());
        Some((self.rest[..length].parse().ok().filter(|_| is_number)?, length))
    }
}
