//! The tools take what a user has, and the type of their result is inferred.

use autofit::math::*;
use autofit::ndarray::{ArrayRef1, ArrayRef2, s};
use autofit::prelude::*;

fn generic<S: Scalar>(s: S, list: &[S]) -> S {
    let factor = Cholesky::new([[s]]);
    let terms: [S; 17] = [
        normal_lpdf(1.0, s, 2.0),
        normal_lpdf(s, 1.0, 2.0),
        normal_lpdf(1.0, 2.0, s),
        normal_lpdf(s, list.first().unwrap(), s),
        normal_lpdf(s, 1.0, s).exp() + normal_lpdf(1.0, 0.0, 1.0),
        normal_lpdf_sum([1.0], list, s),
        student_t_lpdf(1.0, 4.0, s, s) + student_t_lpdf(s, s, 1.0, 1.0),
        poisson_lpmf(3, s) + poisson_log_lpmf(3.0, s),
        binomial_lpmf(1, 4, s) + bernoulli_logit_lpmf(true, s),
        neg_binomial_lpmf(2, s, 1.0) + neg_binomial_lpmf(2, 1.0, s),
        log_sum_exp(list) + log_sum_exp([s, s]),
        dot(list, [2.0]) + dot([2.0], list) + dot(list, list),
        mat_vec([[2.0]], list)[0] + mat_vec([[s]], [2.0])[0],
        factor.solve([2.0])[0] + factor.multiply(list)[0],
        Cholesky::new([[2.0]]).solve(list)[0],
        multi_normal_lpdf([1.0], list, [[s]]),
        multi_normal_cholesky_lpdf([1.0], [0.0], &factor),
    ];
    terms.into_iter().sum()
}

#[test]
fn generic_code_gets_its_own_type_back() {
    let real = Real::from(0.5);
    assert_eq!(generic(real, &[real]).value(), generic(0.5, &[0.5]));
    crate::support::check!([0.5, 0.7], |x| generic(x[0], &x[1..]));
}

#[test]
fn any_real_gives_a_real() {
    let one = Real::from(1.0);
    let plain = normal_lpdf(1.0, 1.0, 1.0);
    assert!(plain.total_cmp(&0.0).is_lt());
    let reals =
        [normal_lpdf(one, 1.0, 1.0), normal_lpdf(1.0, one, 1.0), normal_lpdf(1.0, 1.0, one)];
    assert_eq!(reals.map(Real::value), [plain; 3]);
    let counts = [2_u64, 2].iter().map(|count| poisson_lpmf(count, one)).sum::<Real>();
    assert_eq!(counts, poisson_lpmf(2_usize, 1.0) + poisson_lpmf(2.0, 1.0));
}

#[test]
fn vectors_and_matrices_come_in_any_form() {
    let (matrix, vector) =
        (array![[1.0, 2.0], [3.0, 4.0]], array![Real::from(1.0), Real::from(10.0)]);
    let transposed = array![[1.0, 3.0], [2.0, 4.0]];
    let (list, rows) = (vector.to_vec(), vec![vec![1.0, 2.0], vec![3.0, 4.0]]);
    let backwards = array![10.0, 0.0, 1.0].mapv(Real::from);
    let borrowed: (&ArrayRef2<f64>, &ArrayRef1<Real>) = (&matrix, &vector);
    for product in [
        mat_vec(&matrix, &vector),
        mat_vec(matrix.view(), &list),
        mat_vec(transposed.t(), &list[..]),
        mat_vec(&rows, backwards.slice(s![..;-2])),
        mat_vec(&rows[..], [list[0], list[1]]),
        mat_vec(borrowed.0, borrowed.1),
    ] {
        assert_eq!(product.to_vec(), [21.0, 43.0]);
    }
    assert_eq!(dot(matrix.column(1), &vector), 42.0);
}
