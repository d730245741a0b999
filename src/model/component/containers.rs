//! The types of the standard library and of ndarray that are components.

use std::path::PathBuf;

use ndarray::{Array, Dimension};

use super::{Derived, Parameters, Schema, SchemaKind};
use crate::math::{Real, Scalar};
use crate::model::node::Node;
use crate::{Error, Result};

macro_rules! parameters {
    ($($parameter:ty: $variant:ident),*) => {$(
        impl Derived for $parameter {
            fn schema() -> Schema {
                SchemaKind::Parameter.into()
            }

            fn build(_: &Node) -> Result<Self> {
                Ok(Self::constant(f64::NAN))
            }

            #[inline]
            fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
                *self = Self::constant(values[0]);
                &values[1..]
            }

            #[inline]
            fn fill_each<'v>(items: &mut [Self], values: &'v [f64]) -> &'v [f64] {
                let (own, rest) = values.split_at(items.len());
                items.iter_mut().zip(own).for_each(|(item, value)| *item = Self::constant(*value));
                rest
            }

            #[inline]
            fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
                Self::visit_each(std::slice::from_mut(self), visitor);
            }

            #[inline]
            fn visit_each(items: &mut [Self], visitor: &mut dyn FnMut(Parameters<'_>)) {
                visitor(Parameters::$variant(items));
            }
        }

        impl<D: Dimension + 'static> Derived for Array<$parameter, D> {
            fn schema() -> Schema {
                SchemaKind::Array { dimensions: D::NDIM }.into()
            }

            fn build(node: &Node) -> Result<Self> {
                let array = Array::from_elem(node.shape(), <$parameter>::build(node)?);
                let wrong_rank = |_| Error::model("an array has the wrong number of dimensions");
                array.into_dimensionality().map_err(wrong_rank)
            }

            #[inline]
            fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
                Derived::fill_each(self.as_slice_mut().expect(ROW_MAJOR), values)
            }

            #[inline]
            fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
                // A user's gradient may have replaced the array by one in another order.
                if !self.is_standard_layout() {
                    *self = self.as_standard_layout().into_owned();
                }
                Derived::visit_each(self.as_slice_mut().expect(ROW_MAJOR), visitor);
            }
        }
    )*};
}

const ROW_MAJOR: &str = "it was built in row-major order";

parameters!(f64: Plain, Real: Real);

// Inline, so that each is compiled only where a model has such a field.
macro_rules! settings {
    ($($setting:ty),*) => {$(
        impl Derived for $setting {
            #[inline]
            fn schema() -> Schema {
                Schema::setting::<Self>(None)
            }

            #[inline]
            fn build(node: &Node) -> Result<Self> {
                node.setting()
            }

            #[inline]
            fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
                values
            }

            #[inline]
            fn visit(&mut self, _: &mut dyn FnMut(Parameters<'_>)) {}
        }
    )*};
}

settings!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize, bool, char, String, PathBuf);

macro_rules! tuples {
    ($(($($index:tt $member:ident),*))*) => {$(
        impl<$($member: Derived),*> Derived for ($($member,)*) {
            fn schema() -> Schema {
                let fields = vec![$((stringify!($index), $member::schema())),*];
                SchemaKind::Record { name: None, fields }.into()
            }

            fn build(node: &Node) -> Result<Self> {
                Ok(($($member::build(node.member($index)?)?,)*))
            }

            #[inline]
            fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
                $(let values = self.$index.fill(values);)*
                values
            }

            #[inline]
            fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
                $(self.$index.visit(visitor);)*
            }
        }
    )*};
}

tuples! {
    (0 A)
    (0 A, 1 B)
    (0 A, 1 B, 2 C)
    (0 A, 1 B, 2 C, 3 D)
    (0 A, 1 B, 2 C, 3 D, 4 E)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G)
    (0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H)
}

impl<C: Derived, const N: usize> Derived for [C; N] {
    fn schema() -> Schema {
        SchemaKind::List { element: C::schema, length: Some(N) }.into()
    }

    fn build(node: &Node) -> Result<Self> {
        let wrong_length = |_| Error::model(format!("an array needs {N} elements"));
        Vec::build(node)?.try_into().map_err(wrong_length)
    }

    #[inline]
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
        C::fill_each(self, values)
    }

    #[inline]
    fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
        C::visit_each(self, visitor);
    }
}

impl<C: Derived> Derived for Vec<C> {
    fn schema() -> Schema {
        SchemaKind::List { element: C::schema, length: None }.into()
    }

    fn build(node: &Node) -> Result<Self> {
        node.children().iter().map(C::build).collect()
    }

    #[inline]
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64] {
        C::fill_each(self, values)
    }

    #[inline]
    fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>)) {
        C::visit_each(self, visitor);
    }
}
