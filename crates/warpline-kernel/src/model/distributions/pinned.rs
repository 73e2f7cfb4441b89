//! An `f64` whose functions are always those of the crate `libm`.
//!
//! `rand_distr` computes through `num_traits::Float`. For `f64` that means `libm`, unless any crate
//! of the program turns on the feature `num-traits/std`: then it means the platform's library, which
//! differs in the last bit. So Warpline runs `rand_distr`'s algorithms on this type instead.

use std::f64::consts;
use std::num::FpCategory;
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};

use num_traits::{Float, FloatConst, Num, NumCast, One, ToPrimitive, Zero};
use rand::Rng;
use rand_distr::{Distribution, Exp1, Open01, StandardNormal, StandardUniform};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Pinned(pub(super) f64);

/// These distributions are written for `f64` itself, and do not go through `Float`.
macro_rules! distributions {
    ($($distribution:ident)*) => {$(
        impl Distribution<Pinned> for $distribution {
            fn sample<R: Rng + ?Sized>(&self, random: &mut R) -> Pinned {
                Pinned(self.sample(random))
            }
        }
    )*};
}
distributions!(Exp1 Open01 StandardNormal StandardUniform);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Pinned {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div, Rem rem);

/// Methods that return a constant.
macro_rules! constants {
    ($($method:ident = $value:expr),*) => {$(
        #[inline]
        fn $method() -> Self {
            Self($value)
        }
    )*};
}

/// Methods that apply a function of `f64`s.
macro_rules! functions {
    ($($method:ident($($other:ident),*) = $function:expr),*) => {$(
        #[inline]
        fn $method(self, $($other: Self),*) -> Self {
            Self($function(self.0, $($other.0),*))
        }
    )*};
}

/// Methods that return what those of `f64` do.
macro_rules! queries {
    ($($method:ident -> $answer:ty),*) => {$(
        #[inline]
        fn $method(self) -> $answer {
            self.0.$method()
        }
    )*};
}

impl Float for Pinned {
    constants! {
        nan = f64::NAN, infinity = f64::INFINITY, neg_infinity = f64::NEG_INFINITY, neg_zero = -0.0,
        min_value = f64::MIN, min_positive_value = f64::MIN_POSITIVE, max_value = f64::MAX,
        epsilon = f64::EPSILON
    }
    queries! {
        is_nan -> bool, is_infinite -> bool, is_finite -> bool, is_normal -> bool,
        is_sign_positive -> bool, is_sign_negative -> bool, classify -> FpCategory,
        integer_decode -> (u64, i16, i8)
    }
    // IEEE 754 fixes the results of these.
    functions! {
        floor() = f64::floor, ceil() = f64::ceil, round() = f64::round, trunc() = f64::trunc,
        fract() = f64::fract, abs() = f64::abs, signum() = f64::signum, recip() = f64::recip,
        sqrt() = f64::sqrt, max(other) = f64::max, min(other) = f64::min,
        mul_add(factor, addend) = f64::mul_add
    }
    functions! {
        powf(exponent) = libm::pow, exp() = libm::exp, exp2() = libm::exp2, exp_m1() = libm::expm1,
        ln() = libm::log, log2() = libm::log2, log10() = libm::log10, ln_1p() = libm::log1p,
        cbrt() = libm::cbrt, hypot(other) = libm::hypot, abs_sub(other) = libm::fdim,
        sin() = libm::sin, cos() = libm::cos, tan() = libm::tan,
        asin() = libm::asin, acos() = libm::acos, atan() = libm::atan, atan2(other) = libm::atan2,
        sinh() = libm::sinh, cosh() = libm::cosh, tanh() = libm::tanh,
        asinh() = libm::asinh, acosh() = libm::acosh, atanh() = libm::atanh
    }

    #[inline]
    fn powi(self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.recip() } else { self };
        num_traits::pow(base, exponent.unsigned_abs() as usize)
    }

    fn log(self, base: Self) -> Self {
        self.ln() / base.ln()
    }

    fn sin_cos(self) -> (Self, Self) {
        (self.sin(), self.cos())
    }
}

#[allow(non_snake_case)]
impl FloatConst for Pinned {
    constants! {
        E = consts::E, PI = consts::PI, SQRT_2 = consts::SQRT_2, LN_2 = consts::LN_2,
        LN_10 = consts::LN_10, LOG2_E = consts::LOG2_E, LOG10_E = consts::LOG10_E,
        FRAC_1_PI = consts::FRAC_1_PI, FRAC_2_PI = consts::FRAC_2_PI,
        FRAC_1_SQRT_2 = consts::FRAC_1_SQRT_2, FRAC_2_SQRT_PI = consts::FRAC_2_SQRT_PI,
        FRAC_PI_2 = consts::FRAC_PI_2, FRAC_PI_3 = consts::FRAC_PI_3, FRAC_PI_4 = consts::FRAC_PI_4,
        FRAC_PI_6 = consts::FRAC_PI_6, FRAC_PI_8 = consts::FRAC_PI_8
    }
}

impl Neg for Pinned {
    type Output = Self;
    functions!(neg() = f64::neg);
}

impl Zero for Pinned {
    constants!(zero = 0.0);

    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

impl One for Pinned {
    constants!(one = 1.0);
}

impl Num for Pinned {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        <f64 as Num>::from_str_radix(text, radix).map(Self)
    }
}

impl ToPrimitive for Pinned {
    fn to_i64(&self) -> Option<i64> {
        self.0.to_i64()
    }

    fn to_u64(&self) -> Option<u64> {
        self.0.to_u64()
    }

    fn to_f64(&self) -> Option<f64> {
        Some(self.0)
    }
}

impl NumCast for Pinned {
    #[inline]
    fn from<T: ToPrimitive>(number: T) -> Option<Self> {
        number.to_f64().map(Self)
    }
}
