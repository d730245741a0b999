//! Reads the ties and assertions of a model file, by the shunting-yard method.

use std::collections::VecDeque;

use super::{Binary, Condition, Expr, Leaf, Step, Unary};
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

fn parse(text: &str, wants_truth: bool) -> Result<Expr> {
    let mut parser = Parser { rest: text, steps: VecDeque::new(), waiting: Vec::new() };
    let fault = match parser.run() {
        Err(expected) => {
            let column = text[..text.len() - parser.rest.len()].chars().count() + 1;
            format!("expected {expected} at character {column}")
        }
        Ok(()) => {
            let expr = Expr { steps: parser.steps };
            match gives_truth(&expr) {
                Some(truth) if truth == wants_truth => return Ok(expr),
                Some(true) => "a tie must give a number, not a comparison".into(),
                Some(false) => "an assertion must be a comparison".into(),
                None => "it mixes numbers and comparisons; write `a < b & b < c`".into(),
            }
        }
    };
    Err(Error::model(format!("cannot read the expression {text:?}: {fault}")))
}

/// `None` if some operator has operands of the wrong kind.
fn gives_truth(expr: &Expr) -> Option<bool> {
    expr.fold(
        |_| Some(false),
        |operator, operand| operand.filter(|truth| *truth == (operator == Unary::Not)),
        |operator, left, right| {
            let wanted = Some(operator.takes_truths());
            (left == wanted && right == wanted).then_some(operator.gives_truth())
        },
    )
}

enum Waiting {
    /// A sign, a negation or a function of one argument.
    Prefix(Unary),
    Infix(Binary),
    Bracket,
    PowerBase,
    PowerExponent,
}

struct Parser<'a> {
    rest: &'a str,
    steps: VecDeque<Step>,
    waiting: Vec<Waiting>,
}

/// An error is what was expected instead.
type Parsed<T = ()> = Result<T, &'static str>;

impl Parser<'_> {
    fn run(&mut self) -> Parsed {
        loop {
            self.openings();
            let leaf = self.leaf().ok_or("a number or a path")?;
            self.steps.push_back(Step::Leaf(leaf));
            self.closings()?;
            if self.rest.is_empty() {
                return self.unwind(0).map_or(Ok(()), |_| Err("`)`"));
            }
            self.operator()?;
        }
    }

    fn openings(&mut self) {
        loop {
            if self.take("(") {
                self.waiting.push(Waiting::Bracket);
            } else if self.take("pow(") {
                self.waiting.push(Waiting::PowerBase);
            } else if self.take("!") {
                self.waiting.push(Waiting::Prefix(Unary::Not));
            } else if self.number().is_none() && self.take("-") {
                self.waiting.push(Waiting::Prefix(Unary::Neg));
            } else if let Some(function) = Unary::FUNCTIONS.into_iter().find(|f| self.calls(*f)) {
                self.take(function.symbol());
                self.waiting.push(Waiting::Prefix(function));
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

    fn closings(&mut self) -> Parsed {
        while self.take(")") {
            match self.unwind(0) {
                Some(Waiting::Bracket) => {}
                Some(Waiting::PowerExponent) => self.steps.push_back(Step::Binary(Binary::Pow)),
                Some(_) => return Err("a second argument of pow"),
                None => return Err("a `(` for the `)`"),
            }
        }
        Ok(())
    }

    fn operator(&mut self) -> Parsed {
        if self.take(",") {
            let Some(Waiting::PowerBase) = self.unwind(0) else { return Err("no comma") };
            self.waiting.push(Waiting::PowerExponent);
            return Ok(());
        }
        let operator = Binary::INFIX.into_iter().find(|operator| self.take(operator.symbol()));
        let operator = operator.ok_or("an operator")?;
        let looser = self.unwind(operator.precedence().unwrap_or(u8::MAX));
        self.waiting.extend(looser.into_iter().chain([Waiting::Infix(operator)]));
        Ok(())
    }

    /// Emits the waiting operators that bind at least so tightly, and takes out what stopped that.
    fn unwind(&mut self, precedence: u8) -> Option<Waiting> {
        loop {
            match self.waiting.pop()? {
                Waiting::Prefix(operator) => self.steps.push_back(Step::Unary(operator)),
                Waiting::Infix(operator) if operator.precedence() >= Some(precedence) => {
                    self.steps.push_back(Step::Binary(operator));
                }
                other => return Some(other),
            }
        }
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).inspect(|rest| self.rest = rest).is_some()
    }

    fn calls(&self, function: Unary) -> bool {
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
