//! The derive for an enum, whose variants each hold one component.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DataEnum, DeriveInput, Error, Fields, Generics, Result, Type, Variant};

use crate::field::{Field, refuse_attributes};
use crate::methods::{Methods, collect_all};

pub fn methods(input: &DeriveInput, data: &DataEnum, generics: &Generics) -> Result<Methods> {
    let held = collect_all(data.variants.iter().map(only_field))?;
    refuse_repeated_types(&held)?;
    let fields = collect_all(held.iter().copied().map(Field::parse))?;
    let Some(last) = fields.len().checked_sub(1) else {
        return Err(Error::new_spanned(&input.ident, "a component needs at least one variant"));
    };

    let names: Vec<_> = data.variants.iter().map(|variant| &variant.ident).collect();
    let positions = (0..last).map(|position| quote!(#position)).chain([quote!(_)]);
    let schemas = fields.iter().map(Field::schema);
    let builds = fields.iter().map(|field| field.build(quote!(__node)));
    let fills = fields.iter().map(|field| field.fill(quote!(__held)));
    let visits = fields.iter().map(|field| field.visit(quote!(__held)));
    Ok(Methods {
        schema: quote!(::autofit::__derive::Schema::choice(::std::vec![#(#schemas),*])),
        build: quote! {
            let __position = <Self as ::autofit::__derive::Derived>::schema().variant_for(__node)?;
            ::core::result::Result::Ok(match __position { #(#positions => Self::#names(#builds)),* })
        },
        fill: quote!(match self { #(Self::#names(__held) => #fills),* }),
        visit: quote!(match self { #(Self::#names(__held) => #visits),* }),
        other_items: deref_target(input)?
            .map(|to| deref(input, data, generics, &to))
            .unwrap_or_default(),
    })
}

fn only_field(variant: &Variant) -> Result<&syn::Field> {
    const MISPLACED: &str =
        "this attribute belongs on a field of the struct that the variant holds";
    refuse_attributes(&variant.attrs, MISPLACED)?;
    match &variant.fields {
        Fields::Unnamed(fields) if fields.unnamed.len() == 1 => {
            refuse_attributes(&fields.unnamed[0].attrs, MISPLACED).map(|()| &fields.unnamed[0])
        }
        _ => Err(Error::new_spanned(
            variant,
            "each variant holds one component, as in `Peak(Peak)`; for an enum of plain options, \
             derive serde's traits instead and mark its field with `#[setting]`",
        )),
    }
}

/// A model picks a variant by the type that it holds, so the types must differ.
fn refuse_repeated_types(held: &[&syn::Field]) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    match held.iter().find(|field| !seen.insert(field.ty.to_token_stream().to_string())) {
        Some(field) => {
            Err(Error::new_spanned(&field.ty, "another variant holds this type already"))
        }
        None => Ok(()),
    }
}

fn deref_target(input: &DeriveInput) -> Result<Option<Type>> {
    let mut target = None;
    for attribute in input.attrs.iter().filter(|found| found.path().is_ident("component")) {
        attribute.parse_nested_meta(|option| {
            if !option.path.is_ident("deref") || target.is_some() {
                return Err(option.error("expected one `#[component(deref = dyn Trait)]`"));
            }
            target = Some(option.value()?.parse()?);
            Ok(())
        })?;
    }
    Ok(target)
}

fn deref(input: &DeriveInput, data: &DataEnum, generics: &Generics, target: &Type) -> TokenStream {
    let arms = data.variants.iter().map(
        |Variant { ident, fields, .. }| quote_spanned!(fields.span()=> Self::#ident(held) => held),
    );
    let name = &input.ident;
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        impl #parameters ::core::ops::Deref for #name #arguments #bounds {
            type Target = #target;

            #[inline]
            fn deref(&self) -> &Self::Target {
                match self { #(#arms),* }
            }
        }
    }
}
