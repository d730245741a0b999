//! The vectors and matrices that the tools take. These traits are not exported.

use std::borrow::Cow;

use ndarray::{ArrayBase, ArrayRef1, ArrayRef2, ArrayView1, Data, Ix1, Ix2};

use super::{Real, Scalar};

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a vector",
    note = "a vector is a slice, an array, a `Vec` or an `Array1`, of `f64` or `Real`"
)]
pub trait Vector {
    type Element: Scalar;

    /// A copy only if they are not side by side in memory.
    fn elements(&self) -> Cow<'_, [Self::Element]>;

    fn to_reals(&self) -> Vec<Real> {
        self.elements().iter().map(|element| (*element).into()).collect()
    }
}

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a matrix",
    note = "a matrix is an `Array2`, or a slice, an array or a `Vec` of rows, of `f64` or `Real`"
)]
pub trait Matrix {
    type Element: Scalar;

    fn row_count(&self) -> usize;

    fn row_elements(&self, index: usize) -> Cow<'_, [Self::Element]>;

    /// The side of a square matrix, and its entries row after row.
    #[track_caller]
    fn to_square(&self) -> (usize, Vec<Real>) {
        let side = self.row_count();
        let mut entries = Vec::with_capacity(side * side);
        for index in 0..side {
            let row = self.row_elements(index);
            require_equal(("rows of a square matrix", side), ("columns", row.len()));
            entries.extend(row.iter().map(|entry| -> Real { (*entry).into() }));
        }
        (side, entries)
    }
}

macro_rules! lists {
    ($($list:ty $(, $length:ident)?);*) => {$(
        impl<T: Scalar $(, const $length: usize)?> Vector for $list {
            type Element = T;

            #[inline]
            fn elements(&self) -> Cow<'_, [T]> {
                Cow::Borrowed(&self[..])
            }
        }

        impl<T: Vector $(, const $length: usize)?> Matrix for $list {
            type Element = T::Element;

            fn row_count(&self) -> usize {
                self.len()
            }

            #[inline]
            fn row_elements(&self, index: usize) -> Cow<'_, [T::Element]> {
                self[index].elements()
            }
        }
    )*};
}

lists!([T]; [T; N], N; Vec<T>);

macro_rules! ndarrays {
    ($vector:ty, $matrix:ty $(, $storage:ident)?) => {
        impl<T: Scalar $(, $storage: Data<Elem = T>)?> Vector for $vector {
            type Element = T;

            #[inline]
            fn elements(&self) -> Cow<'_, [T]> {
                contiguous(self.view())
            }
        }

        impl<T: Scalar $(, $storage: Data<Elem = T>)?> Matrix for $matrix {
            type Element = T;

            fn row_count(&self) -> usize {
                self.nrows()
            }

            #[inline]
            fn row_elements(&self, index: usize) -> Cow<'_, [T]> {
                contiguous(self.row(index))
            }
        }
    };
}

ndarrays!(ArrayBase<D, Ix1, T>, ArrayBase<D, Ix2, T>, D);
ndarrays!(ArrayRef1<T>, ArrayRef2<T>);

#[inline]
fn contiguous<T: Clone>(view: ArrayView1<'_, T>) -> Cow<'_, [T]> {
    view.to_slice().map_or_else(|| view.to_vec().into(), Cow::Borrowed)
}

impl<V: Vector + ?Sized> Vector for &V {
    type Element = V::Element;

    #[inline]
    fn elements(&self) -> Cow<'_, [V::Element]> {
        (**self).elements()
    }
}

impl<M: Matrix + ?Sized> Matrix for &M {
    type Element = M::Element;

    fn row_count(&self) -> usize {
        (**self).row_count()
    }

    #[inline]
    fn row_elements(&self, index: usize) -> Cow<'_, [M::Element]> {
        (**self).row_elements(index)
    }
}

/// Panics unless two named lengths are equal. NaN would pass for a forbidden point, and so hide the
/// mistake.
#[inline]
#[track_caller]
pub(super) fn require_equal((first, length): (&str, usize), (second, other): (&str, usize)) {
    assert!(
        length == other,
        "the lengths must be equal, but are {length} for the {first} and {other} for the {second}"
    );
}
