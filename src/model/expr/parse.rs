//! Reads the ties and assertions of a model file, by the shunting-yard method.

use std::collections::VecDeque;

use super::{Binary, Condition, Expr, ExprStep, Leaf, Unary};
use crate::{Error, Result};

impl Expr {
    pub(in crate::model) fn parse(text: &str) -> Result<Self> {
        parse(text, false)
    }
}

impl Condition {
    pub(in crate::model) fn parse(text: &str) -> Result<Self> {
        parse(text, true).map(Self)
    }
}

/// Whether a path can be written without backticks.
pub(super) fn is_bare_path(path: &str) -> bool {
    let starts_as_name = path.starts_with(|letter: char| letter.is_alphabetic() || letter == '_');
    starts_as_name && path.chars().all(is_word_letter) && !matches!(path, "inf" | "NaN")
}

fn is_word_letter(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.')
}

fn parse(text: &str, wants_boolean: bool) -> Result<Expr> {
    let mut parser = Parser { rest: text, steps: VecDeque::new(), stack: Vec::new() };
    let problem = match parser.run() {
        Err(expected) => {
            let column = text[..text.len() - parser.rest.len()].chars().count() + 1;
            format!("expected {expected} at character {column}")
        }
        Ok(()) => {
            let expr = Expr { steps: parser.steps };
            match returns_boolean(&expr) {
                Some(truth) if truth == wants_boolean => return Ok(expr),
                Some(true) => "a tie must give a number, not a comparison".into(),
                Some(false) => "an assertion must be a comparison".into(),
                None => "it mixes numbers and comparisons; write `a < b & b < c`".into(),
            }
        }
    };
    Err(Error::model(format!("cannot read the expression {text:?}: {problem}")))
}

/// Whether the result is a boolean. `None` if some operator has operands of the wrong type.
fn returns_boolean(expr: &Expr) -> Option<bool> {
    expr.fold(
        |_| Some(false),
        |operator, operand| operand.filter(|truth| *truth == (operator == Unary::Not)),
        |operator, left, right| {
            let wanted = Some(operator.takes_booleans());
            (left == wanted && right == wanted).then_some(operator.returns_boolean())
        },
    )
}

enum StackEntry {
    /// A sign, a negation or a function of one argument.
    Prefix(Unary),
    Infix(Binary),
    Bracket,
    PowerBase,
    PowerExponent,
}

struct Parser<'a> {
    rest: &'a str,
    steps: VecDeque<ExprStep>,
    stack: Vec<StackEntry>,
}

/// The error names what the parser expected.
type Parsed<T = ()> = Result<T, &'static str>;

impl Parser<'_> {
    fn run(&mut self) -> Parsed {
        loop {
            self.parse_prefixes();
            let leaf = self.leaf().ok_or("a number or a path")?;
            self.steps.push_back(ExprStep::Leaf(leaf));
            self.parse_closing_brackets()?;
            if self.rest.is_empty() {
                return self.pop_operators(0).map_or(Ok(()), |_| Err("`)`"));
            }
            self.operator()?;
        }
    }

    fn parse_prefixes(&mut self) {
        loop {
            if self.consume("(") {
                self.stack.push(StackEntry::Bracket);
            } else if self.consume("pow(") {
                self.stack.push(StackEntry::PowerBase);
            } else if self.consume("!") {
                self.stack.push(StackEntry::Prefix(Unary::Not));
            } else if self.number().is_none() && self.consume("-") {
                self.stack.push(StackEntry::Prefix(Unary::Neg));
            } else if let Some(function) =
                Unary::FUNCTIONS.into_iter().find(|f| self.is_call_of(*f))
            {
                self.consume(function.symbol());
                self.stack.push(StackEntry::Prefix(function));
            } else {
                return;
            }
        }
    }

    fn leaf(&mut self) -> Option<Leaf> {
        let (leaf, length) = if let Some((number, length)) = self.number() {
            (Leaf::Number(number), length)
        } else if let Some(quoted) = self.rest.strip_prefix('`') {
            let (path, _) = quoted.split_once('`')?;
            (Leaf::Param(path.into()), path.len() + 2)
        } else {
            let path =
                self.rest.split(|c| !is_word_letter(c)).next().filter(|p| is_bare_path(p))?;
            (Leaf::Param(path.into()), path.len())
        };
        self.rest = &self.rest[length..];
        Some(leaf)
    }

    fn parse_closing_brackets(&mut self) -> Parsed {
        while self.consume(")") {
            match self.pop_operators(0) {
                Some(StackEntry::Bracket) => {}
                Some(StackEntry::PowerExponent) => {
                    self.steps.push_back(ExprStep::Binary(Binary::Pow))
                }
                Some(_) => return Err("a second argument of pow"),
                None => return Err("a `(` for the `)`"),
            }
        }
        Ok(())
    }

    fn operator(&mut self) -> Parsed {
        if self.consume(",") {
            let Some(StackEntry::PowerBase) = self.pop_operators(0) else { return Err("no comma") };
            self.stack.push(StackEntry::PowerExponent);
            return Ok(());
        }
        let operator = Binary::INFIX.into_iter().find(|operator| self.consume(operator.symbol()));
        let operator = operator.ok_or("an operator")?;
        let looser = self.pop_operators(operator.precedence().unwrap_or(u8::MAX));
        self.stack.extend(looser.into_iter().chain([StackEntry::Infix(operator)]));
        Ok(())
    }

    /// Outputs the stacked operators of at least this precedence. Pops and returns the first other
    /// entry.
    fn pop_operators(&mut self, precedence: u8) -> Option<StackEntry> {
        loop {
            match self.stack.pop()? {
                StackEntry::Prefix(operator) => self.steps.push_back(ExprStep::Unary(operator)),
                StackEntry::Infix(operator) if operator.precedence() >= Some(precedence) => {
                    self.steps.push_back(ExprStep::Binary(operator));
                }
                other => return Some(other),
            }
        }
    }

    fn consume(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).inspect(|rest| self.rest = rest).is_some()
    }

    fn is_call_of(&self, function: Unary) -> bool {
        self.rest.strip_prefix(function.symbol()).is_some_and(|rest| rest.starts_with('('))
    }

    /// The number that comes next, and its length in bytes.
    fn number(&self) -> Option<(f64, usize)> {
        let unsigned = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let is_numeral = unsigned.starts_with(|letter: char| letter.is_ascii_digit());
        let mut previous = ' ';
        let end = unsigned.find(|letter| {
            let signs_exponent = matches!((previous, letter), ('e' | 'E', '-' | '+'));
            previous = letter;
            !(is_word_letter(letter) || (is_numeral && signs_exponent))
        });
        let word = &unsigned[..end.unwrap_or(unsigned.len())];
        let length = self.rest.len() - unsigned.len() + word.len();
        let number = self.rest[..length].parse().ok().filter(|_| is_numeral || word == "inf")?;
        Some((number, length))
    }
}
