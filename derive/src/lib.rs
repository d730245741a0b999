//! The `Component` derive of the `autofit` crate. Use it through that crate.

mod enums;
mod field;
mod methods;
mod structs;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Generics, Result, parse_quote};

use crate::methods::Methods;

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

fn expand(input: &DeriveInput) -> Result<TokenStream> {
    if let Some(lifetime) = input.generics.lifetimes().next() {
        return Err(Error::new_spanned(lifetime, "a component owns its data and cannot borrow"));
    }
    field::refuse_attributes(&input.attrs, "this attribute belongs on a field")?;
    let generics = with_component_bounds(&input.generics);
    let Methods { schema, build, fill, visit, other_items } = match &input.data {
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

            #[inline]
            fn visit(
                &mut self,
                __visitor: &mut dyn ::core::ops::FnMut(::autofit::__derive::Parameters<'_>),
            ) {
                #visit
            }
        }

        #other_items
    })
}

fn with_component_bounds(generics: &Generics) -> Generics {
    let mut generics = generics.clone();
    for parameter in generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::autofit::Component));
    }
    generics
}
