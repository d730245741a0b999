//! The derive for a struct, whose parameters are those of its fields in declared order.

use quote::quote;
use syn::ext::IdentExt;
use syn::{DataStruct, DeriveInput, Error, Member, Result};

use crate::field::Field;
use crate::methods::{Methods, collect_all};

pub fn methods(input: &DeriveInput, data: &DataStruct) -> Result<Methods> {
    if let Some(attribute) = input.attrs.iter().find(|found| found.path().is_ident("component")) {
        return Err(Error::new_spanned(attribute, "`#[component]` belongs on an enum"));
    }
    let fields = collect_all(data.fields.iter().map(Field::parse))?;
    let members: Vec<_> = data.fields.members().collect();
    let names = members.iter().map(|member| match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(position) => position.index.to_string(),
    });

    let type_name = input.ident.unraw().to_string();
    let schemas = fields.iter().map(Field::schema);
    let builds =
        fields.iter().enumerate().map(|(at, field)| field.build(quote!(__node.member(#at)?)));
    let fills =
        fields.iter().zip(&members).map(|(field, name)| field.fill(quote!(&mut self.#name)));
    let visits =
        fields.iter().zip(&members).map(|(field, name)| field.visit(quote!(&mut self.#name)));
    Ok(Methods {
        schema: quote! {
            ::autofit::__derive::Schema::record(#type_name, ::std::vec![#((#names, #schemas)),*])
        },
        build: quote!(::core::result::Result::Ok(Self { #(#members: #builds),* })),
        fill: quote!(#(let __values = #fills;)* __values),
        visit: quote!(#(#visits;)*),
        other_items: quote!(),
    })
}
