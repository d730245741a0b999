//! All that follows from the text of a formula: its names, its terms and its programs.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use itertools::Itertools;

use super::graph::{Graph, NodeId};
use super::program::Program;
use super::read::{Mistake, Reader, is_constant_name, named_nodes};
use crate::error::{Error, Result};
use crate::model::{Binary, Leaf, Token, TokenKind, check_name, postfix};
use crate::text::grouped;

/// The path of the setting that holds the text, which no parameter may take.
pub(super) const TEXT_PATH: &str = "formula";

const MAX_CHARACTERS: usize = 10_000;
const MAX_DEPTH: usize = 50;
const MAX_PARAMETERS: usize = 200;

pub(crate) struct Definition {
    pub text: String,
    /// The first stands for the dataset's x.
    pub predictors: Vec<String>,
    /// In the order of their first appearance.
    pub parameters: Vec<String>,
    pub graph: Graph,
    pub root: NodeId,
    /// The parameter in `white_noise(…)`.
    pub noise: Option<usize>,
    /// What the formula is the sum of.
    pub terms: Vec<Term>,
    pub value: Program,
    jacobian: OnceLock<Program>,
}

pub(crate) struct Term {
    pub text: String,
    pub root: NodeId,
    /// In the order of their first appearance in the term.
    pub parameters: Vec<usize>,
    /// Its tokens with its parameters numbered, which are equal for terms that could swap places.
    pub shape: Vec<TokenKind>,
}

thread_local! {
    // A fit builds many instances of one formula. The text alone decides what is kept here.
    static LATEST: RefCell<Option<Arc<Definition>>> = const { RefCell::new(None) };
}

impl Definition {
    pub fn of(text: &str) -> Result<Arc<Self>> {
        if let Some(known) = LATEST.with_borrow(|known| known.clone().filter(|k| k.text == text)) {
            return Ok(known);
        }
        let definition = Arc::new(Self::read(text).map_err(|mistake| mistake.error(text))?);
        LATEST.set(Some(definition.clone()));
        Ok(definition)
    }

    fn read(text: &str) -> Result<Self, Mistake> {
        let (declared, start) = heading(text)?;
        let tokens = tokens_from(text, start)?;
        let predictors = declared.unwrap_or_else(|| vec!["x".into()]);
        let parameters = parameter_names(&tokens, &predictors)?;
        let (mut graph, names) = named_nodes(&predictors, &parameters);
        let mut reader = Reader { graph: &mut graph, names: &names, is_built_in: false };
        let root = reader.read(&tokens)?;

        let (mut terms, mut noise) = (Vec::new(), None);
        for text in term_texts(text, start, &tokens) {
            let tokens = postfix(text)?;
            let index = |token: &Token| parameters.iter().position(|p| name_of(token) == Some(p));
            if let [argument, call] = &tokens[..]
                && is_noise(call)
                && noise.is_none()
            {
                noise = index(argument);
                continue;
            }
            let own = tokens.iter().filter_map(index).unique().collect_vec();
            let shape = tokens.iter().map(|token| match index(token) {
                Some(at) => TokenKind::Leaf(Leaf::Integer(
                    own.iter().take_while(|p| **p != at).count() as i64,
                )),
                None => token.kind.clone(),
            });
            let (shape, root) = (shape.collect(), reader.read(&tokens)?);
            terms.push(Term { text: text.into(), root, parameters: own, shape });
        }
        let misplaced = tokens.iter().filter(|token| is_noise(token)).nth(noise.iter().len());
        if let Some(token) = misplaced {
            let message = "`white_noise` must be added once, to the whole formula, with one \
                           parameter as its argument";
            return Err(Mistake::new(message, token.span.start));
        }
        let used = graph.parameters_of(root);
        if !graph.varies(root) && used.len() > 1 {
            let message = format!(
                "it does not depend on `{}`; call the predictor so, or declare it, as in \
                 `y(t) = a * t + b`",
                predictors[0]
            );
            return Err(Mistake::new(message, start));
        }
        let value = Program::new(graph.clone(), &[root]);
        let (text, jacobian) = (text.into(), OnceLock::new());
        Ok(Self { text, predictors, parameters, graph, root, noise, terms, value, jacobian })
    }

    /// One term alone, with the same predictors and parameters.
    pub(super) fn of_term(&self, term: &Term) -> Self {
        Self {
            text: term.text.clone(),
            predictors: self.predictors.clone(),
            parameters: self.parameters.clone(),
            graph: self.graph.clone(),
            root: term.root,
            noise: None,
            terms: Vec::new(),
            value: Program::new(self.graph.clone(), &[term.root]),
            jacobian: OnceLock::new(),
        }
    }

    /// A program with a column for the derivative by each of these parameters, and then the value.
    pub fn differentiated_by(&self, parameters: &[usize]) -> Program {
        let mut graph = self.graph.clone();
        let mut outputs = graph.derivatives(self.root, parameters);
        outputs.push(self.root);
        Program::new(graph, &outputs)
    }

    /// The same for all the parameters.
    pub fn jacobian(&self) -> &Program {
        self.jacobian
            .get_or_init(|| self.differentiated_by(&(0..self.parameters.len()).collect_vec()))
    }
}

/// The predictors that a heading such as `y(t, z) =` declares, and the byte after the heading.
pub(super) fn heading(text: &str) -> Result<(Option<Vec<String>>, usize), Mistake> {
    let is_assignment = |at: &usize| {
        !text[..*at].ends_with(['<', '>', '!', '=']) && !text[at + 1..].starts_with('=')
    };
    let Some(equals) = text.find('=').filter(is_assignment) else { return Ok((None, 0)) };
    let tokens = tokens_from(&text[..equals], 0)?;
    let (last, arguments) = tokens.split_last().expect("an expression has a token");
    let names = arguments.iter().map(|token| name_of(token).cloned()).collect::<Option<Vec<_>>>();
    match (&last.kind, names) {
        (TokenKind::Leaf(Leaf::Param(_)), _) => Ok((None, equals + 1)),
        // `ln(y) = …` would otherwise declare y as the predictor.
        (TokenKind::Call { name, .. }, Some(names))
            if names.iter().all_unique()
                && !names.iter().any(|name| is_constant_name(name))
                && !super::functions::CALLABLES.iter().any(|known| known.0 == name) =>
        {
            Ok((Some(names), equals + 1))
        }
        _ => Err(Mistake::new(
            "only `y` or a list of predictors, such as `y(t, z)`, may stand before `=`; to fit a \
             function of y, transform the data",
            last.span.start,
        )),
    }
}

/// The tokens of the text from a byte on.
pub(super) fn tokens_from(text: &str, start: usize) -> Result<Vec<Token>, Mistake> {
    if let Some((at, _)) = text.char_indices().nth(MAX_CHARACTERS) {
        let limit = grouped(MAX_CHARACTERS as u64);
        return Err(Mistake::new(format!("it has over {limit} characters; write a Profile"), at));
    }
    let shifted = |mistake: Mistake| Mistake { at: mistake.at + start, ..mistake };
    let mut tokens = postfix(&text[start..]).map_err(|error| shifted(error.into()))?;
    for token in &mut tokens {
        token.span = token.span.start + start..token.span.end + start;
        if token.depth > MAX_DEPTH {
            let message = format!("brackets are nested over {MAX_DEPTH} deep");
            return Err(Mistake::new(message, token.span.start));
        }
        let after = text[token.span.end..].trim_start();
        if name_of(token).is_some_and(|name| name == "e")
            && (after.starts_with('^') || after.starts_with("**"))
        {
            let message = "`e` would be a parameter; for the exponential, write `exp(…)`";
            return Err(Mistake::new(message, token.span.start));
        }
    }
    Ok(tokens)
}

pub(super) fn name_of(token: &Token) -> Option<&String> {
    if let TokenKind::Leaf(Leaf::Param(name)) = &token.kind { Some(name) } else { None }
}

fn is_noise(token: &Token) -> bool {
    matches!(&token.kind, TokenKind::Call { name, .. } if name == "white_noise")
}

fn parameter_names(tokens: &[Token], predictors: &[String]) -> Result<Vec<String>, Mistake> {
    let mut names: Vec<String> = Vec::new();
    for token in tokens {
        let is_new = |name: &&String| {
            !(is_constant_name(name) || predictors.contains(name) || names.contains(name))
        };
        let Some(name) = name_of(token).filter(is_new) else { continue };
        let fault = match check_name(name) {
            Err(error) => error.to_string(),
            Ok(()) if name == TEXT_PATH => format!("a parameter cannot be called `{name}`"),
            Ok(()) if names.len() == MAX_PARAMETERS => {
                format!("it has over {MAX_PARAMETERS} parameters; write a Profile")
            }
            Ok(()) => {
                names.push(name.clone());
                continue;
            }
        };
        return Err(Mistake::new(fault, token.span.start));
    }
    Ok(names)
}

/// The text, cut at each `+` and before each `-` that is outside all brackets.
fn term_texts<'a>(text: &'a str, start: usize, tokens: &[Token]) -> Vec<&'a str> {
    let is_sum = |token: &&Token| matches!(token.kind, TokenKind::Infix(Binary::Add | Binary::Sub));
    let is_sum_of_terms = tokens.last().filter(is_sum).is_some();
    let cuts = tokens.iter().filter(is_sum).filter(|token| is_sum_of_terms && token.depth == 0);
    let edges = [start].into_iter().chain(cuts.map(|token| token.span.start).sorted());
    let pieces = edges.chain([text.len()]).tuple_windows().map(|(from, to)| &text[from..to]);
    pieces.map(|piece| piece.trim().trim_start_matches('+').trim_start()).collect()
}

impl Mistake {
    /// The message, then the text with a caret under the place.
    pub(super) fn error(self, text: &str) -> Error {
        const CONTEXT: usize = 50;
        let column = text[..self.at].chars().count();
        let skipped = column.saturating_sub(CONTEXT);
        let shown = text.chars().skip(skipped).take(2 * CONTEXT);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        Error::model(format!(
            "cannot read the formula at character {}: {}\n    {shown}\n    {}^",
            column + 1,
            self.message.trim_end_matches(','),
            " ".repeat(column - skipped)
        ))
    }
}
