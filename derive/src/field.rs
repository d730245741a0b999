//! One field and its attributes.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, Expr, ExprLit, Lit, LitFloat, LitStr, Meta, Result, Type, UnOp};

const ATTRIBUTES: [&str; 4] = ["prior", "fixed", "setting", "label"];
const SETTING_TYPES: [&str; 14] = [
    "i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64", "usize", "bool", "char",
    "String", "PathBuf",
];

pub struct Field<'a> {
    ty: &'a Type,
    role: Option<Role>,
    label: Option<LitStr>,
}

enum Role {
    Prior(Expr),
    Fixed(Expr),
    Setting(Option<Expr>),
}

impl<'a> Field<'a> {
    pub fn parse(field: &'a syn::Field) -> Result<Self> {
        let mut parsed = Self { ty: &field.ty, role: None, label: None };
        for attribute in &field.attrs {
            let refuse = |message| Err(Error::new_spanned(attribute, message));
            let name = attribute.path().get_ident().map(ToString::to_string).unwrap_or_default();
            match name.as_str() {
                "component" => return refuse("`#[component]` belongs on an enum"),
                "label" if parsed.label.is_some() => return refuse("a field has one label"),
                "label" => parsed.label = Some(argument(attribute, r#"#[label("x_0")]"#)?),
                "prior" | "fixed" | "setting" if parsed.role.is_some() => {
                    return refuse(
                        "a field has only one of `#[prior]`, `#[fixed]` and `#[setting]`",
                    );
                }
                "prior" | "fixed" if parsed.has_type_among(&SETTING_TYPES) => {
                    return refuse(
                        "only an `f64` is a parameter; `#[setting(..)]` gives this a default",
                    );
                }
                "prior" => parsed.role = Some(Role::Prior(prior(attribute)?)),
                "fixed" => {
                    let mut value = argument(attribute, "#[fixed(1.0)]")?;
                    make_float(&mut value);
                    parsed.role = Some(Role::Fixed(value));
                }
                "setting" if matches!(attribute.meta, Meta::Path(_)) => {
                    parsed.role = Some(Role::Setting(None));
                }
                "setting" => {
                    parsed.role = Some(Role::Setting(Some(argument(attribute, "#[setting(3)]")?)));
                }
                _ => {}
            }
        }
        if parsed.has_type_among(&["f32"]) && !parsed.is_setting() {
            return Err(Error::new_spanned(parsed.ty, "a parameter is an `f64`"));
        }
        Ok(parsed)
    }

    pub fn schema(&self) -> TokenStream {
        let ty = self.ty;
        let own = quote_spanned!(ty.span()=> <#ty as ::autofit::__derive::Derived>::schema());
        let schema = match &self.role {
            None => own,
            Some(Role::Prior(call)) => {
                let prior = quote_spanned!(call.span()=> ::autofit::Prior::#call);
                quote!(#own.with_default(::autofit::Assignment::Free(#prior)))
            }
            Some(Role::Fixed(value)) => {
                quote!(#own.with_default(::autofit::Assignment::Fixed(#value)))
            }
            Some(Role::Setting(default)) => {
                let default = match default {
                    None => quote!(None),
                    Some(text @ Expr::Lit(ExprLit { lit: Lit::Str(_), .. })) => {
                        quote_spanned!(text.span()=> Some(::core::convert::From::from(#text)))
                    }
                    Some(value) => quote!(Some(#value)),
                };
                let default = quote!(::core::option::Option::#default);
                quote_spanned!(ty.span()=> ::autofit::__derive::Schema::setting::<#ty>(#default))
            }
        };
        let label = self.label.iter();
        quote!(#schema #(.with_label(#label))*)
    }

    /// An expression that builds the field. `node` is an expression for the field's own node.
    pub fn build(&self, node: TokenStream) -> TokenStream {
        let ty = self.ty;
        if self.is_setting() {
            quote_spanned!(ty.span()=> #node.setting::<#ty>()?)
        } else {
            quote_spanned!(ty.span()=> <#ty as ::autofit::__derive::Derived>::build(#node)?)
        }
    }

    /// An expression that fills `place`, a `&mut` to the field, and evaluates to the unused values.
    pub fn fill(&self, place: TokenStream) -> TokenStream {
        let (ty, values) = (self.ty, quote!(__values));
        if self.is_setting() {
            return values;
        }
        quote_spanned!(ty.span()=> <#ty as ::autofit::__derive::Derived>::fill(#place, #values))
    }

    /// An expression that passes the parameters in `place`, a `&mut` to the field, to the visitor.
    pub fn visit(&self, place: TokenStream) -> TokenStream {
        let (ty, visitor) = (self.ty, quote!(__visitor));
        if self.is_setting() {
            return quote!({});
        }
        quote_spanned!(ty.span()=> <#ty as ::autofit::__derive::Derived>::visit(#place, #visitor))
    }

    fn is_setting(&self) -> bool {
        matches!(self.role, Some(Role::Setting(_)))
    }

    fn has_type_among(&self, names: &[&str]) -> bool {
        names.contains(&self.ty.to_token_stream().to_string().as_str())
    }
}

/// Fails if a field attribute appears where it would have no effect.
pub fn refuse_attributes(attributes: &[Attribute], message: &str) -> Result<()> {
    let is_ours = |found: &&Attribute| ATTRIBUTES.iter().any(|name| found.path().is_ident(name));
    attributes.iter().find(is_ours).map_or(Ok(()), |found| Err(Error::new_spanned(found, message)))
}

fn argument<T: syn::parse::Parse>(attribute: &Attribute, example: &str) -> Result<T> {
    let unexpected = |_| Error::new_spanned(attribute, format!("expected the form `{example}`"));
    attribute.parse_args().map_err(unexpected)
}

/// A call of one of `Prior`'s constructors, with any methods after it.
fn prior(attribute: &Attribute) -> Result<Expr> {
    const EXAMPLE: &str = "#[prior(uniform(0.0, 1.0))]";
    let mut whole: Expr = argument(attribute, EXAMPLE)?;
    let mut start = &mut whole;
    while let Expr::MethodCall(call) = start {
        call.args.iter_mut().for_each(make_float);
        start = &mut call.receiver;
    }
    match start {
        Expr::Call(call) if matches!(&*call.func, Expr::Path(f) if f.path.get_ident().is_some()) => {
            call.args.iter_mut().for_each(make_float);
            Ok(whole)
        }
        _ => Err(Error::new_spanned(&*start, format!("expected the form `{EXAMPLE}`"))),
    }
}

/// Turns `1` or `-1` into a float. Arithmetic is left alone, since `1/2` would change its meaning.
fn make_float(argument: &mut Expr) {
    match argument {
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => make_float(&mut unary.expr),
        // The invisible brackets around an argument of a `macro_rules!` macro.
        Expr::Group(group) => make_float(&mut group.expr),
        Expr::Lit(ExprLit { lit, .. }) => {
            if let Lit::Int(integer) = lit
                && integer.suffix().is_empty()
            {
                let digits = format!("{}.0", integer.base10_digits());
                *lit = Lit::Float(LitFloat::new(&digits, integer.span()));
            }
        }
        _ => {}
    }
}
