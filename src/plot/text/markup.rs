//! Parses the TeX in labels. Whatever is not understood is shown as typed.

use super::symbols;

/// Longer labels could not be read, and deeper ones would overflow the stack.
const MAX_CHARACTERS: usize = 600;
const MAX_DEPTH: usize = 12;
const SPECIAL: &str = r"\$^_{}%&#~";

#[derive(Clone, Debug, PartialEq)]
pub(super) enum MarkupNode {
    Text { text: String, italic: bool },
    Scripts { below: Vec<MarkupNode>, above: Vec<MarkupNode> },
}

/// Markup that shows `text` exactly as it is.
pub(crate) fn escape_tex(text: &str) -> String {
    let escape = |character| SPECIAL.contains(character).then_some('\\');
    text.chars().flat_map(|character| escape(character).into_iter().chain([character])).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Active(char),
    Escaped(char),
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Lone letters are variables, in italics, and longer words are upright.
    Maths,
    Upright,
    Italic,
}

/// Text between dollars is maths. So is the whole of a label that has no dollars but is plainly
/// TeX; `exposure_time` is not.
pub(super) fn parse(markup: &str) -> Vec<MarkupNode> {
    let tokens = tokens(markup);
    let parts: Vec<_> = tokens.split(|token| *token == Token::Active('$')).collect();
    let has_dollars = parts.len() > 1 && parts.len() % 2 == 1;
    let parts = if has_dollars { parts } else { vec![&tokens[..]] };
    let mut nodes = Vec::new();
    for (index, part) in parts.into_iter().enumerate() {
        if index % 2 == 1 || (!has_dollars && looks_like_tex(part)) {
            let mut parser = TexParser { rest: part, depth: 0 };
            while !parser.rest.is_empty() {
                parser.item(Style::Maths, &mut nodes);
            }
        } else {
            for Token::Active(character) | Token::Escaped(character) in part {
                push(&mut nodes, *character, false);
            }
        }
    }
    nodes
}

fn tokens(markup: &str) -> Vec<Token> {
    let printable =
        |c: char| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c };
    let mut characters = markup.chars().take(MAX_CHARACTERS).map(printable).peekable();
    let mut tokens = Vec::new();
    while let Some(character) = characters.next() {
        let escaped = characters.next_if(|next| character == '\\' && SPECIAL.contains(*next));
        tokens.push(escaped.map_or(Token::Active(character), Token::Escaped));
    }
    tokens
}

fn looks_like_tex(tokens: &[Token]) -> bool {
    use Token::Active;
    let in_word = |index: Option<usize>| matches!(index.and_then(|i| tokens.get(i)), Some(Active(c)) if c.is_alphanumeric() || *c == '_');
    tokens.iter().enumerate().any(|(index, token)| match token {
        Active('\\' | '^') => true,
        Active('_') => {
            let lone_letters = in_word(index.checked_sub(1))
                && in_word(Some(index + 1))
                && !in_word(index.checked_sub(2))
                && !in_word(Some(index + 2));
            lone_letters || tokens.get(index + 1) == Some(&Active('{'))
        }
        _ => false,
    })
}

fn push(nodes: &mut Vec<MarkupNode>, character: char, slanted: bool) {
    match nodes.last_mut() {
        Some(MarkupNode::Text { text, italic }) if *italic == slanted => text.push(character),
        _ => nodes.push(MarkupNode::Text { text: character.into(), italic: slanted }),
    }
}

fn push_upright(nodes: &mut Vec<MarkupNode>, text: &str) {
    text.chars().for_each(|character| push(nodes, character, false));
}

struct TexParser<'a> {
    rest: &'a [Token],
    depth: usize,
}

impl TexParser<'_> {
    fn take(&mut self, character: char) -> bool {
        let found = self.rest.first() == Some(&Token::Active(character));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    fn word(&mut self) -> String {
        let letter = |token: &Token| match token {
            Token::Active(character) if character.is_ascii_alphabetic() => Some(*character),
            _ => None,
        };
        let word: String = self.rest.iter().map_while(letter).collect();
        self.rest = &self.rest[word.len()..];
        word
    }

    /// Reads one word, symbol, command, script or group.
    fn item(&mut self, style: Style, nodes: &mut Vec<MarkupNode>) {
        let word = self.word();
        let italic = style == Style::Italic || (style == Style::Maths && word.len() == 1);
        word.chars().for_each(|character| push(nodes, character, italic));
        let (true, Some((token, rest))) = (word.is_empty(), self.rest.split_first()) else {
            return;
        };
        self.rest = rest;
        self.depth += 1;
        match *token {
            Token::Escaped(character) => push(nodes, character, false),
            Token::Active(character) if self.depth > MAX_DEPTH => push(nodes, character, false),
            Token::Active('{') => self.group(style, nodes),
            Token::Active('\\') => self.command(style, nodes),
            Token::Active(mark @ ('^' | '_')) if !rest.is_empty() => {
                self.script(mark, style, nodes)
            }
            Token::Active('-') if style == Style::Maths => push(nodes, '−', false),
            Token::Active('~') => push(nodes, ' ', false),
            Token::Active(character) => push(nodes, character, is_variable(character, style)),
        }
        self.depth -= 1;
    }

    fn group(&mut self, style: Style, nodes: &mut Vec<MarkupNode>) {
        let mut style = style;
        while !self.rest.is_empty() && !self.take('}') {
            let before = self.rest;
            match (self.take('\\'), self.word().as_str()) {
                (true, "rm" | "sf" | "tt" | "bf") => style = Style::Upright,
                (true, "it") => style = Style::Italic,
                _ => {
                    self.rest = before;
                    self.item(style, nodes);
                    continue;
                }
            }
            self.take(' ');
        }
    }

    fn script(&mut self, mark: char, style: Style, nodes: &mut Vec<MarkupNode>) {
        let mut script = Vec::new();
        self.item(style, &mut script);
        let is_free = |below: &[MarkupNode], above: &[MarkupNode]| match mark {
            '_' => below.is_empty(),
            _ => above.is_empty(),
        };
        if !matches!(nodes.last(), Some(MarkupNode::Scripts { below, above }) if is_free(below, above))
        {
            nodes.push(MarkupNode::Scripts { below: Vec::new(), above: Vec::new() });
        }
        if let Some(MarkupNode::Scripts { below, above }) = nodes.last_mut() {
            *(if mark == '_' { below } else { above }) = script;
        }
    }

    fn command(&mut self, style: Style, nodes: &mut Vec<MarkupNode>) {
        let name = self.word();
        match name.as_str() {
            "" if self.take(',') || self.take(':') => push(nodes, '\u{2009}', false),
            "" if self.take(';') || self.take(' ') => push(nodes, ' ', false),
            "" if self.take('!') => {}
            "left" | "right" | "big" | "Big" | "displaystyle" => {}
            "mathrm" | "text" | "textrm" | "operatorname" | "mathsf" | "mathtt" | "mathbf"
            | "textbf" | "rm" => self.argument(Style::Upright, nodes),
            "mathit" | "textit" | "mathcal" | "it" => self.argument(Style::Italic, nodes),
            "boldsymbol" | "bm" => self.argument(style, nodes),
            "log" | "ln" | "exp" | "sin" | "cos" | "tan" | "min" | "max" | "det" => {
                push_upright(nodes, &name);
                if matches!(self.rest.first(), Some(Token::Active('\\'))) {
                    push(nodes, '\u{2009}', false);
                }
            }
            "sqrt" => {
                push(nodes, '√', false);
                self.operand(style, nodes);
            }
            "frac" => {
                self.operand(style, nodes);
                push(nodes, '/', false);
                self.operand(style, nodes);
            }
            _ => self.named(&name, style, nodes),
        }
    }

    fn named(&mut self, name: &str, style: Style, nodes: &mut Vec<MarkupNode>) {
        if let Some(accent) = symbols::accent(name) {
            self.argument(style, nodes);
            if let Some(MarkupNode::Text { text, .. }) = nodes.last_mut() {
                text.push(accent);
            }
        } else if let Some(symbol) = symbols::symbol(name) {
            push(nodes, symbol, is_variable(symbol, style));
            // In `\Delta x` the space only ends the command. In `\alpha particles` it is kept.
            let before = self.rest;
            let ends_name = symbol.is_alphabetic() && self.take(' ') && self.word().len() == 1;
            self.rest = &before[usize::from(ends_name)..];
        } else {
            push_upright(nodes, &format!("\\{name}"));
            if self.take('{') {
                push(nodes, '{', false);
                self.group(style, nodes);
                push(nodes, '}', false);
            }
        }
    }

    fn argument(&mut self, style: Style, nodes: &mut Vec<MarkupNode>) {
        self.take(' ');
        self.item(style, nodes);
    }

    /// An argument of `\frac` or `\sqrt`, written inline, in brackets where it would be ambiguous.
    fn operand(&mut self, style: Style, nodes: &mut Vec<MarkupNode>) {
        let mut operand = Vec::new();
        self.argument(style, &mut operand);
        let text: String = operand
            .iter()
            .filter_map(|node| {
                if let MarkupNode::Text { text, .. } = node { Some(&text[..]) } else { None }
            })
            .collect();
        let is_compound = text.chars().count() > 1 && !text.chars().all(|c| c.is_ascii_digit());
        push_upright(nodes, if is_compound { "(" } else { "" });
        nodes.extend(operand);
        push_upright(nodes, if is_compound { ")" } else { "" });
    }
}

fn is_variable(character: char, style: Style) -> bool {
    style != Style::Upright && matches!(character, 'α'..='ω' | 'ϑ' | 'ϕ' | 'ϵ')
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Italics between stars, and scripts in brackets as `[below|above]`.
    fn spelt(nodes: &[MarkupNode]) -> String {
        let spell = |node: &MarkupNode| match node {
            MarkupNode::Text { text, italic: true } => format!("*{text}*"),
            MarkupNode::Text { text, .. } => text.clone(),
            MarkupNode::Scripts { below, above } => format!("[{}|{}]", spelt(below), spelt(above)),
        };
        nodes.iter().map(spell).collect()
    }

    #[test]
    fn common_tex_is_understood() {
        for (markup, expected) in [
            (r"\sigma_0", "*σ*[0|]"),
            (r"$\Omega_{\rm m} h^2$", "Ω[m|] *h*[|2]"),
            (r"\sigma_0^{\mathrm{left}}", "*σ*[0|left]"),
            (r"speed (km s$^{-1}$)", "speed (km s[|−1])"),
            (r"\log_{10} M_\odot", "log[10|] *M*[⊙|]"),
            (r"\Delta x", "Δ*x*"),
            (r"\hat{x}", "*x\u{302}*"),
            (r"\frac{a+b}{2}", "(*a*+*b*)/2"),
            ("H_0", "*H*[0|]"),
        ] {
            assert_eq!(spelt(&parse(markup)), expected);
        }
    }

    #[test]
    fn ordinary_text_stays_as_typed() {
        for text in ["exposure_time", "star_17", "costs $5", "a-b {c}", "100%", r"\unknown{12}"] {
            assert_eq!(spelt(&parse(text)), text);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_markup_parses_and_literal_escapes_it(text in r"([\\$^_{}~ a-cé1-]|\\frac|\\rm){0,50}") {
            prop_assert!(parse(&text).len() <= 3 * text.len());
            prop_assert_eq!(spelt(&parse(&escape_tex(&text))), text);
        }
    }
}
