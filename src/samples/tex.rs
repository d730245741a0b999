//! Names and labels as LaTeX that compiles, with no package.

use std::iter::Peekable;
use std::str::Chars;

/// Characters that pdfLaTeX does not know, and their commands.
const SYMBOLS: &str = "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda \
    μmu µmu νnu ξxi πpi ρrho σsigma τtau υupsilon φphi ϕphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta \
    ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ℓell ⊙odot ⊕oplus ∞infty";

/// Labels nested more deeply are set as text.
const MAX_DEPTH: usize = 16;

fn symbol(character: char) -> Option<&'static str> {
    let entries = (!character.is_ascii()).then(|| SYMBOLS.split_whitespace());
    entries?.find_map(|entry| entry.strip_prefix(character))
}

/// Text in which every character stands for itself.
pub(super) fn text(name: &str) -> String {
    let escaped = |character: char| match character {
        '_' | '%' | '&' | '#' | '$' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        // The `\\` that ends the previous row would read these as its arguments.
        '[' | '*' => format!("{{{character}}}"),
        _ if character.is_control() => " ".into(),
        _ => symbol(character).map_or(character.into(), |name| format!("$\\{name}$")),
    };
    name.chars().map(escaped).collect()
}

/// A label as a formula, or as text if its braces or scripts are ill formed.
pub(super) fn label(label: &str) -> String {
    formula(label).map_or_else(|| text(label), |body| format!("${body}$"))
}

fn formula(label: &str) -> Option<String> {
    let bare = label.strip_prefix('$').and_then(|rest| rest.strip_suffix('$')).unwrap_or(label);
    let mut characters = bare.chars().peekable();
    sequence(&mut characters, 0, true)
        .filter(|body| characters.next().is_none() && !body.is_empty())
}

/// A label for matplotlib's math mode, without dollars. It is set as text if it is ill formed.
pub(crate) fn math_label(text: &str) -> String {
    formula(text).map_or_else(|| math_text(text), |body| body.replace(r"\mbox{", r"\mathrm{"))
}

/// Upright text for matplotlib's math mode, in which every character stands for itself.
pub(crate) fn math_text(name: &str) -> String {
    let escaped = |character: char| match character {
        '_' | '%' | '#' | '$' | '{' | '}' => format!("\\{character}"),
        '\\' => r"\backslash{}".into(),
        '^' => r"\wedge{}".into(),
        '~' => r"\sim{}".into(),
        _ if character.is_whitespace() || character.is_control() => r"\ ".into(),
        _ => symbol(character).map_or(character.into(), |name| format!("{{\\{name}}}")),
    };
    format!("\\mathrm{{{}}}", name.chars().map(escaped).collect::<String>())
}

/// Everything up to a closing brace or the end. Words are set upright, if `sets_words`.
fn sequence(characters: &mut Peekable<Chars>, depth: usize, sets_words: bool) -> Option<String> {
    let mut out = String::new();
    let mut scripts = Vec::new();
    while let Some(&next) = characters.peek().filter(|next| **next != '}') {
        if let Some(script) = characters.next_if(|next| matches!(next, '_' | '^')) {
            // TeX refuses a second script of the same kind on one symbol.
            if scripts.contains(&script) {
                out += "{}";
                scripts.clear();
            }
            scripts.push(script);
            while characters.next_if_eq(&' ').is_some() {}
            let body = atom(characters, depth, sets_words)?;
            let has_argument = body.starts_with('\\') && body.contains('{');
            out += &if has_argument {
                format!("{script}{{{body}}}")
            } else {
                format!("{script}{body}")
            };
            continue;
        }
        if next != ' ' {
            scripts.clear();
        }
        out += &match letters(characters) {
            word if word.is_empty() => atom(characters, depth, sets_words)?,
            word if word.len() > 2 && sets_words => format!("\\mathrm{{{word}}}"),
            symbols => symbols,
        };
    }
    Some(out)
}

fn letters(characters: &mut Peekable<Chars>) -> String {
    std::iter::from_fn(|| characters.next_if(char::is_ascii_alphabetic)).collect()
}

fn atom(characters: &mut Peekable<Chars>, depth: usize, sets_words: bool) -> Option<String> {
    Some(match characters.next()? {
        '{' if depth < MAX_DEPTH => {
            let inner = sequence(characters, depth + 1, sets_words)?;
            characters.next_if_eq(&'}')?;
            format!("{{{inner}}}")
        }
        '{' | '}' | '_' | '^' => return None,
        '\\' => command(characters, depth)?,
        special @ ('%' | '&' | '#' | '$') => format!("\\{special}"),
        '\'' => "{}'{}".into(),
        other if other.is_control() => " ".into(),
        other if other.is_ascii() => other.into(),
        other => match symbol(other) {
            Some(name) => format!("{{\\{name}}}"),
            None => format!("{{\\mbox{{{other}}}}}"),
        },
    })
}

/// The command after a backslash, with its argument. Unknown commands are kept, since the user may
/// define them.
fn command(characters: &mut Peekable<Chars>, depth: usize) -> Option<String> {
    let name = match letters(characters).as_str() {
        "" => return Some(format!("\\{}", characters.next_if(|c| "_%&#${} ,;!|".contains(*c))?)),
        // This one would need a package.
        "text" => "mathrm".to_string(),
        word => word.into(),
    };
    let has_argument = characters.peek() == Some(&'{');
    let argument = if has_argument { atom(characters, depth, false)? } else { String::new() };
    Some(format!("\\{name}{argument}"))
}
