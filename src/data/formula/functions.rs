//! The names that a formula can call.

use crate::data::kernels::{Function, Operator};

#[derive(Clone, Copy)]
pub(super) enum Body {
    Function(Function),
    Operator(Operator),
    /// A formula of its arguments.
    Text(&'static str),
    /// Σ aₖ xᵏ, for any number of coefficients.
    Polynomial,
    /// It adds nothing to the curve, and the square of its argument to the variance.
    WhiteNoise,
}

/// A name, the names of its arguments, and what it does.
pub(super) type Callable = (&'static str, &'static str, Body);

pub(super) const CALLABLES: [Callable; 46] = {
    use Function::*;
    const fn function(name: &'static str, function: Function) -> Callable {
        (name, "u", Body::Function(function))
    }
    const fn text(name: &'static str, arguments: &'static str, body: &'static str) -> Callable {
        (name, arguments, Body::Text(body))
    }
    [
        function("abs", Abs),
        function("sign", Sign),
        function("floor", Floor),
        function("sqrt", Sqrt),
        function("exp", Exp),
        function("expm1", ExpM1),
        function("ln", Ln),
        function("log", Ln),
        function("log1p", Ln1p),
        text("log10", "u", "ln(u) / ln(10)"),
        text("log2", "u", "ln(u) / ln(2)"),
        function("sin", Sin),
        function("cos", Cos),
        function("tan", Tan),
        function("asin", Asin),
        function("acos", Acos),
        function("atan", Atan),
        function("arcsin", Asin),
        function("arccos", Acos),
        function("arctan", Atan),
        function("sinh", Sinh),
        function("cosh", Cosh),
        function("tanh", Tanh),
        function("erf", Erf),
        function("erfc", Erfc),
        function("gamma", Gamma),
        ("atan2", "y, x", Body::Operator(Operator::Atan2)),
        ("pow", "base, exponent", Body::Operator(Operator::Power)),
        text("if", "condition, a, b", "_product(condition, a) + _product(1 - condition, b)"),
        text("min", "a, b", "if(a < b, a, b)"),
        text("max", "a, b", "if(a < b, b, a)"),
        text(
            "gaussian",
            "x, centre, normalization, sigma",
            "normalization / (sqrt(2 * pi) * _positive(sigma)) * exp(-0.5 * ((x - centre) / sigma)^2)",
        ),
        text(
            "exponential",
            "x, centre, normalization, rate",
            "normalization * _positive(rate) * exp(-rate * abs(x - centre))",
        ),
        text(
            "lorentzian",
            "x, centre, normalization, gamma",
            "normalization / (pi * _positive(gamma)) / (1 + ((x - centre) / gamma)^2)",
        ),
        text(
            "voigt",
            "x, centre, normalization, sigma, gamma",
            "normalization / (sqrt(2 * pi) * _positive(sigma)) \
             * _voigt((x - centre) / (sqrt(2) * sigma), if(gamma == 0, 0, _positive(gamma)) / (sqrt(2) * sigma))",
        ),
        text("power_law", "x, normalization, index", "normalization * x^index"),
        ("polynomial", "x, a0, a1, …", Body::Polynomial),
        text(
            "sine",
            "x, amplitude, period, phase",
            "amplitude * sin(2 * pi * x / _positive(period) + phase)",
        ),
        text("step", "x, position, height", "height * (x >= position)"),
        text(
            "logistic",
            "x, centre, height, width",
            "height / (1 + exp(-(x - centre) / _positive(width)))",
        ),
        text(
            "decay",
            "x, amplitude, lifetime",
            "amplitude * _product(x >= 0, exp(-x / _positive(lifetime)))",
        ),
        text("constant", "level", "level"),
        ("white_noise", "sigma", Body::WhiteNoise),
        // Only the definitions above may call these.
        function("_positive", Positive),
        ("_product", "a, b", Body::Operator(Operator::MultiplyOrZero)),
        ("_voigt", "offset, damping", Body::Operator(Operator::Voigt)),
    ]
};
