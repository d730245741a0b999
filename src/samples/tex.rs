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
        // The `\\` that ends the row before would take these as its own.
        '[' | '*' => format!("{{{character}}}"),
        _ if character.is_control() => " ".into(),
        _ => symbol(character).map_or(character.into(), |name| format!("$\\{name}$")),
    };
    name.chars().map(escaped).collect()
}

/// A label as mathematics where it is written as such, and otherwise as text.
pub(super) fn label(label: &str) -> String {
    let typeset = if label.contains('$') {
        mixed(label)
    } else if looks_like_math(label) {
        math(label)
    } else {
        None
    };
    typeset.unwrap_or_else(|| text(label))
}

fn looks_like_math(label: &str) -> bool {
    let is_symbol = |part: &str| part.chars().count() == 1;
    label.contains(['\\', '^']) || label.contains("_{") || label.split('_').all(is_symbol)
}

/// Text with formulae between dollars.
fn mixed(label: &str) -> Option<String> {
    let parts: Vec<_> = label.split('$').collect();
    let part = |(at, part): (usize, &&str)| if at % 2 == 0 { Some(text(part)) } else { math(part) };
    (parts.len() % 2 == 1).then(|| parts.iter().enumerate().map(part).collect())?
}

/// The formula between dollars, unless its braces or scripts are ill formed.
fn math(formula: &str) -> Option<String> {
    let mut characters = formula.chars().peekable();
    let body = sequence(&mut characters, 0)?;
    (characters.next().is_none() && !body.is_empty()).then(|| format!("${body}$"))
}

/// Everything up to a closing brace or the end.
fn sequence(characters: &mut Peekable<Chars>, depth: usize) -> Option<String> {
    let mut out = String::new();
    let mut scripts = Vec::new();
    while characters.peek().is_some_and(|next| *next != '}') {
        if let Some(script) = characters.next_if(|next| matches!(next, '_' | '^')) {
            // TeX refuses a second script of the same kind on one symbol.
            if scripts.contains(&script) {
                out += "{}";
                scripts.clear();
            }
            scripts.push(script);
            out.push(script);
            out += &script_body(characters, depth)?;
            continue;
        }
        if characters.peek() != Some(&' ') {
            scripts.clear();
        }
        out += &atom(characters, depth)?;
    }
    Some(out)
}

/// What follows `_` or `^`. A command with an argument goes in braces with it.
fn script_body(characters: &mut Peekable<Chars>, depth: usize) -> Option<String> {
    while characters.next_if_eq(&' ').is_some() {}
    let first = atom(characters, depth)?;
    if first.starts_with('\\') && characters.peek() == Some(&'{') {
        return Some(format!("{{{first}{}}}", atom(characters, depth)?));
    }
    Some(first)
}

fn atom(characters: &mut Peekable<Chars>, depth: usize) -> Option<String> {
    Some(match characters.next()? {
        '{' if depth < MAX_DEPTH => {
            let inner = sequence(characters, depth + 1)?;
            characters.next_if_eq(&'}')?;
            format!("{{{inner}}}")
        }
        '{' | '}' | '_' | '^' => return None,
        '\\' => command(characters)?,
        special @ ('%' | '&' | '#') => format!("\\{special}"),
        '\'' => "{}'{}".into(),
        other if other.is_control() => " ".into(),
        other if other.is_ascii() => other.into(),
        other => match symbol(other) {
            Some(name) => format!("{{\\{name}}}"),
            None => format!("{{\\mbox{{{other}}}}}"),
        },
    })
}

/// What follows a backslash. A word is the user's to define, but `\text` needs a package.
fn command(characters: &mut Peekable<Chars>) -> Option<String> {
    let word: String = std::iter::from_fn(|| characters.next_if(char::is_ascii_alphabetic)).collect();
    match word.as_str() {
        "" => characters.next_if(|next| "_%&#{} ,;!|".contains(*next)).map(|sign| format!("\\{sign}")),
        "text" => Some("\\mathrm".into()),
        word => Some(format!("\\{word}")),
    }
}
