//! Groups of profiles, which are the sum of their members.

use std::ops::Range;

use super::{ImageProfile, Profile};
use crate::Collection;

macro_rules! sum_of_list {
    ($list:ty $(, $length:ident)?; $names:expr) => {
        impl<P: Profile $(, const $length: usize)?> Profile for $list {
            fn add_to(&self, x: &[f64], out: &mut [f64]) {
                self.iter().for_each(|member| member.add_to(x, out));
            }

            fn parts(&self) -> Vec<(String, &dyn Profile)> {
                let named = $names(self).zip(self.iter());
                named.map(|(name, member)| (name.to_string(), member as &dyn Profile)).collect()
            }

            fn extra_variance(&self) -> f64 {
                self.iter().map(P::extra_variance).sum()
            }
        }

        impl<P: ImageProfile $(, const $length: usize)?> ImageProfile for $list {
            fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
                self.iter().for_each(|member| member.add_to_row(x, y, out));
            }

            fn extra_pixel_variance(&self) -> f64 {
                self.iter().map(P::extra_pixel_variance).sum()
            }
        }
    };
}

fn positions<P>(list: &[P]) -> Range<usize> {
    0..list.len()
}

sum_of_list!(Vec<P>; positions);
sum_of_list!([P; N], N; positions);
sum_of_list!(Collection<P>; Collection::names);

macro_rules! sum_of_tuple {
    ($($member:ident $index:tt),+) => {
        impl<$($member: Profile),+> Profile for ($($member,)+) {
            fn add_to(&self, x: &[f64], out: &mut [f64]) {
                $(self.$index.add_to(x, out);)+
            }

            fn parts(&self) -> Vec<(String, &dyn Profile)> {
                vec![$(($index.to_string(), &self.$index as &dyn Profile)),+]
            }

            fn extra_variance(&self) -> f64 {
                0.0 $(+ self.$index.extra_variance())+
            }
        }

        impl<$($member: ImageProfile),+> ImageProfile for ($($member,)+) {
            fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
                $(self.$index.add_to_row(x, y, out);)+
            }

            fn extra_pixel_variance(&self) -> f64 {
                0.0 $(+ self.$index.extra_pixel_variance())+
            }
        }
    };
}

sum_of_tuple!(A 0, B 1);
sum_of_tuple!(A 0, B 1, C 2);
sum_of_tuple!(A 0, B 1, C 2, D 3);
sum_of_tuple!(A 0, B 1, C 2, D 3, E 4);
sum_of_tuple!(A 0, B 1, C 2, D 3, E 4, F 5);
sum_of_tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6);
sum_of_tuple!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7);
