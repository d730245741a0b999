//! Tells whether a struct has been defined again, as it can be in a notebook.

use super::{Component, Schema, SchemaKind};
use crate::error::{Error, Result};

/// The size of a component, and the names and order of all its fields.
#[derive(Clone)]
pub(crate) struct TypeLayout {
    size: usize,
    fields: String,
}

impl TypeLayout {
    pub fn of<T: Component>() -> Self {
        Self::new(size_of::<T>(), &T::schema())
    }

    fn new(size: usize, schema: &Schema) -> Self {
        Self { size, fields: outline(schema, &mut Vec::new()) }
    }

    /// Compiled code reads fields by position, so a closure made for another layout would misread them.
    pub fn require_same_as(&self, current: &Self) -> Result<()> {
        if (self.size, &self.fields) == (current.size, &current.fields) {
            return Ok(());
        }
        Err(Error::likelihood(format!(
            "this likelihood was made for {}, which has been defined again since. Run the cell that \
             makes the likelihood again",
            self.fields
        )))
    }
}

/// `open` holds the structs that this one is inside, since a struct may hold a list of itself.
fn outline(schema: &Schema, open: &mut Vec<&'static str>) -> String {
    match &schema.kind {
        SchemaKind::Parameter => "number".into(),
        SchemaKind::Setting(_) => "setting".into(),
        SchemaKind::Array { dimensions } => format!("array of {} axes", dimensions.unwrap_or(0)),
        SchemaKind::Any => "any".into(),
        SchemaKind::Record { name: Some(name), .. } if open.contains(name) => (*name).into(),
        SchemaKind::Record { name, fields } => {
            let depth = open.len();
            open.extend(*name);
            let each =
                fields.iter().map(|(name, field)| format!("{name}: {}", outline(field, open)));
            let fields = itertools::join(each, ", ");
            open.truncate(depth);
            format!("{} {{ {fields} }}", name.unwrap_or("tuple"))
        }
        SchemaKind::List { element, length: Some(length) } => {
            format!("[{}; {length}]", outline(&element(), open))
        }
        SchemaKind::List { element, .. } | SchemaKind::Collection(element) => {
            format!("[{}]", outline(&element(), open))
        }
        SchemaKind::Choice(variants) => {
            itertools::join(variants.iter().map(|variant| outline(variant, open)), " or ")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    macro_rules! layout {
        ($($item:item)+) => {{
            $(#[derive(crate::Component, Clone)] $item)+
            TypeLayout::of::<Outer>()
        }};
    }

    #[test]
    fn a_change_of_order_is_seen_at_any_depth() {
        let first = layout!(
            struct Inner {
                a: f64,
                b: f64,
            }
            struct Outer {
                items: Vec<Inner>,
            }
        );
        let again = layout!(
            struct Inner {
                a: f64,
                b: f64,
            }
            struct Outer {
                items: Vec<Inner>,
            }
        );
        let swapped = layout!(
            struct Inner {
                b: f64,
                a: f64,
            }
            struct Outer {
                items: Vec<Inner>,
            }
        );
        assert!(first.require_same_as(&again).is_ok());
        assert!(first.require_same_as(&swapped).is_err());
    }

    #[test]
    fn a_struct_may_hold_a_list_of_itself() {
        let tree = layout!(
            struct Outer {
                value: f64,
                children: Vec<Outer>,
            }
        );
        assert_eq!(tree.fields, "Outer { value: number, children: [Outer] }");
    }
}
