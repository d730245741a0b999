//! The `Component` derive of the `autofit` crate. Use it through that crate.

mod enums;
mod field;
mod structs;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Generics, Result, parse_quote};

/// Makes a struct of parameters, or an enum of such structs, a component of models.
///
/// The `Component` trait lists the attributes.
#[proc_macro_derive(Component, attributes(prior, fixed, label, setting, component))]
pub fn derive_component(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    syn::parse(input)
        .and_then(|input| expand(&input))
        .unwrap_or_else(Error::into_compile_error)
        .into()
}

/// The bodies of the trait's methods, and any other items to emit.
struct Methods {
    schema: TokenStream,
    build: TokenStream,
    fill: TokenStream,
    other_items: TokenStream,
}

fn expand(input: &DeriveInput) -> Result<TokenStream> {
    if let Some(lifetime) = input.generics.lifetimes().next() {
        return Err(Error::new_spanned(lifetime, "a component owns its data and cannot borrow"));
    }
    field::refuse_attributes(&input.attrs, "this attribute belongs on a field")?;
    let generics = bounded(&input.generics);
    let Methods { schema, build, fill, other_items } = match &input.data {
        Data::Struct(data) => structs::methods(input, data)?,
        Data::Enum(data) => enums::methods(input, data, &generics)?,
        Data::Union(data) => {
            return Err(Error::new_spanned(data.union_token, "a union cannot be a component"));
        }
    };
    let name = &input.ident;
    let (parameters, arguments, bounds) = generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        impl #parameters ::autofit::__derive::Derived for #name #arguments #bounds {
            fn schema() -> ::autofit::__derive::Schema {
                #schema
            }

            fn build(__node: &::autofit::__derive::Node) -> ::autofit::Result<Self> {
                #build
            }

            #[inline]
            fn fill<'v>(&mut self, __values: &'v [f64]) -> &'v [f64] {
                #fill
            }
        }

        #other_items
    })
}

/// Every value, or every error, so that one compilation reports all the faulty fields.
fn all<V>(results: impl Iterator<Item = Result<V>>) -> Result<Vec<V>> {
    let (mut values, mut errors) = (Vec::new(), None::<Error>);
    for result in results {
        match (result, &mut errors) {
            (Ok(value), _) => values.push(value),
            (Err(error), Some(earlier)) => earlier.combine(error),
            (Err(error), None) => errors = Some(error),
        }
    }
    errors.map_or(Ok(values), Err)
}

fn bounded(generics: &Generics) -> Generics {
    let mut generics = generics.clone();
    for parameter in generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::autofit::Component));
    }
    generics
}
