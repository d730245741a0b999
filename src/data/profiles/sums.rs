//! Groups of profiles, which are the sum of their members.

use std::ops::Range;
use std::slice::{Iter, IterMut};

use super::{ImageProfile, Profile};
use crate::Collection;
use crate::data::{NoiseKernel, Points};

macro_rules! sum_of_list {
    ($list:ty $(, $length:ident)?; $names:expr) => {
        impl<P: Profile $(, const $length: usize)?> Profile for $list {
            fn add_to(&self, x: &[f64], out: &mut [f64]) {
                self.iter().for_each(|member| member.add_to(x, out));
            }

            fn add_at(&self, points: Points<'_>, out: &mut [f64]) {
                self.iter().for_each(|member| member.add_at(points, out));
            }

            fn parts(&self) -> Vec<(String, &dyn Profile)> {
                let named = $names(self).zip(self.iter());
                named.map(|(name, member)| (name.to_string(), member as &dyn Profile)).collect()
            }

            fn extra_variance(&self) -> f64 {
                self.iter().map(P::extra_variance).sum()
            }

            fn noise_kernels(&self) -> Vec<NoiseKernel> {
                let mut kernels = Vec::new();
                self.iter().for_each(|member| kernels.extend(member.noise_kernels()));
                kernels
            }

            fn add_gradient(
                &self,
                x: &[f64],
                weights: &[f64],
                variance_weight: f64,
                gradient: &mut Self,
            ) -> bool {
                all_pairs(self.iter(), gradient.iter_mut(), |member, sum| {
                    member.add_gradient(x, weights, variance_weight, sum)
                })
            }
        }

        impl<P: ImageProfile $(, const $length: usize)?> ImageProfile for $list {
            fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
                self.iter().for_each(|member| member.add_to_row(x, y, out));
            }

            fn extra_pixel_variance(&self) -> f64 {
                self.iter().map(P::extra_pixel_variance).sum()
            }

            fn add_row_gradient(
                &self,
                x: &[f64],
                y: f64,
                weights: &[f64],
                variance_weight: f64,
                gradient: &mut Self,
            ) -> bool {
                all_pairs(self.iter(), gradient.iter_mut(), |member, sum| {
                    member.add_row_gradient(x, y, weights, variance_weight, sum)
                })
            }
        }
    };
}

fn positions<P>(list: &[P]) -> Range<usize> {
    0..list.len()
}

/// Whether the members and their gradients pair up, and `add` is true for each pair.
fn all_pairs<P>(members: Iter<P>, sums: IterMut<P>, add: impl Fn(&P, &mut P) -> bool) -> bool {
    members.len() == sums.len() && members.zip(sums).all(|(member, sum)| add(member, sum))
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

            fn add_at(&self, points: Points<'_>, out: &mut [f64]) {
                $(self.$index.add_at(points, out);)+
            }

            fn parts(&self) -> Vec<(String, &dyn Profile)> {
                vec![$(($index.to_string(), &self.$index as &dyn Profile)),+]
            }

            fn extra_variance(&self) -> f64 {
                0.0 $(+ self.$index.extra_variance())+
            }

            fn noise_kernels(&self) -> Vec<NoiseKernel> {
                let mut kernels = Vec::new();
                $(kernels.extend(self.$index.noise_kernels());)+
                kernels
            }

            fn add_gradient(
                &self,
                x: &[f64],
                weights: &[f64],
                variance_weight: f64,
                gradient: &mut Self,
            ) -> bool {
                $(self.$index.add_gradient(
                    x, weights, variance_weight, &mut gradient.$index,
                ))&&+
            }
        }

        impl<$($member: ImageProfile),+> ImageProfile for ($($member,)+) {
            fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
                $(self.$index.add_to_row(x, y, out);)+
            }

            fn extra_pixel_variance(&self) -> f64 {
                0.0 $(+ self.$index.extra_pixel_variance())+
            }

            fn add_row_gradient(
                &self,
                x: &[f64],
                y: f64,
                weights: &[f64],
                variance_weight: f64,
                gradient: &mut Self,
            ) -> bool {
                $(self.$index.add_row_gradient(
                    x, y, weights, variance_weight, &mut gradient.$index,
                ))&&+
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
