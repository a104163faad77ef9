//! Polynomials in time with integer coefficients, and their exact signs at each other's roots.
//!
//! By the Sturm–Tarski theorem, the signed remainder sequence of `P` and `P′Q` loses as many sign
//! changes over an interval as the signs of `Q` add up to at the roots of `P` in it.

use num_bigint::{BigInt, Sign};

/// Coefficients from the constant up, with no zero at the end.
#[derive(Clone, Default)]
pub(super) struct Polynomial(Vec<BigInt>);

/// `numerator / 2^halvings`.
#[derive(Clone)]
pub(super) struct Fraction {
    numerator: BigInt,
    halvings: usize,
}

/// An instant of a step.
pub(super) enum Time<'a> {
    Known(Fraction),
    /// The only root of a polynomial between two fractions.
    Root(&'a Polynomial, &'a [Fraction; 2]),
}

impl Fraction {
    const ZERO: Self = Self { numerator: BigInt::ZERO, halvings: 0 };

    fn one() -> Self {
        Self { numerator: 1.into(), halvings: 0 }
    }

    fn halfway([from, to]: &[Self; 2]) -> Self {
        let numerator = (&from.numerator << to.halvings) + (&to.numerator << from.halvings);
        let halvings = from.halvings.max(to.halvings) + 1;
        Self { numerator: numerator >> from.halvings.min(to.halvings), halvings }
    }
}

impl Time<'_> {
    pub fn ends() -> [Self; 2] {
        [Fraction::ZERO, Fraction::one()].map(Self::Known)
    }

    pub fn sign(&self, polynomial: &Polynomial) -> Sign {
        match self {
            Self::Known(time) => polynomial.sign_at(time),
            Self::Root(of, interval) => BigInt::from(of.sum_of_signs(polynomial, interval)).sign(),
        }
    }
}

/// Finite numbers, all times one power of two that makes them whole.
pub(super) fn integers(values: &[f64]) -> Vec<BigInt> {
    let exponent = |value: f64| (value.to_bits() >> 52 & 0x7ff).max(1);
    let nonzero = values.iter().filter(|&&value| value != 0.0);
    let least = nonzero.map(|&value| exponent(value)).min().unwrap_or(0);
    let whole = |&value: &f64| {
        let digits = value.to_bits() & ((1 << 52) - 1) | u64::from(value.is_normal()) << 52;
        let magnitude = BigInt::from(digits) << exponent(value).saturating_sub(least);
        if value < 0.0 { -magnitude } else { magnitude }
    };
    values.iter().map(whole).collect()
}

impl Polynomial {
    fn new(mut coefficients: Vec<BigInt>) -> Self {
        while coefficients.pop_if(|last| last.sign() == Sign::NoSign).is_some() {}
        Self(coefficients)
    }

    /// With these values at times 0 and 1.
    pub fn line(start: BigInt, end: BigInt) -> Self {
        let slope = end - &start;
        Self::new(vec![start, slope])
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.0.resize(self.0.len().max(other.0.len()), BigInt::ZERO);
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own -= other);
        Self::new(self.0)
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = vec![BigInt::ZERO; self.0.len() + other.0.len()];
        for (power, own) in self.0.iter().enumerate() {
            product[power..].iter_mut().zip(&other.0).for_each(|(sum, other)| *sum += own * other);
        }
        Self::new(product)
    }

    fn derivative(&self) -> Self {
        Self::new(self.0.iter().enumerate().skip(1).map(|(power, it)| it * power).collect())
    }

    /// A positive multiple of minus the remainder, for a divisor that is not zero.
    fn negated_remainder(&self, divisor: &Self) -> Self {
        let Some((leading, lower)) = divisor.0.split_last().filter(|it| !it.1.is_empty()) else {
            return Self::default();
        };
        let mut rest = Self::default().minus(self).0;
        while let Some(shift) = rest.len().checked_sub(divisor.0.len()) {
            let top = rest.remove(rest.len() - 1);
            rest.iter_mut().for_each(|own| *own *= leading);
            rest[shift..].iter_mut().zip(lower).for_each(|(own, other)| *own -= &top * other);
            if leading.sign() == Sign::Minus {
                rest.iter_mut().for_each(|own| *own = -std::mem::take(own));
            }
        }
        Self::new(rest)
    }

    fn sign_at(&self, time: &Fraction) -> Sign {
        let step = |sum: BigInt, (lower, coefficient): (usize, &BigInt)| {
            sum * &time.numerator + (coefficient << (lower * time.halvings))
        };
        self.0.iter().rev().enumerate().fold(BigInt::ZERO, step).sign()
    }

    /// The sign just to one `side` of `time`.
    fn sign_beside(&self, time: &Fraction, side: Sign) -> Sign {
        match self.sign_at(time) {
            Sign::NoSign if !self.is_zero() => side * self.derivative().sign_beside(time, side),
            sign => sign,
        }
    }

    /// The sum of the signs of `other` at the distinct roots inside `interval`.
    fn sum_of_signs(&self, other: &Self, interval: &[Fraction; 2]) -> i32 {
        let ends = |it: &Self| {
            [it.sign_beside(&interval[0], Sign::Plus), it.sign_beside(&interval[1], Sign::Minus)]
        };
        let (mut last, mut next, mut lost) = (self.clone(), self.derivative().times(other), 0);
        while !next.is_zero() {
            let (before, after) = (ends(&last), ends(&next));
            lost += i32::from(before[0] != after[0]) - i32::from(before[1] != after[1]);
            let remainder = last.negated_remainder(&next);
            (last, next) = (next, remainder);
        }
        lost
    }

    /// Whether `holds` at a root strictly between 0 and 1. It may be asked about other times too.
    pub fn any_root(&self, holds: &impl Fn(&Time<'_>) -> bool) -> bool {
        let mut pending = vec![[Fraction::ZERO, Fraction::one()]];
        while let Some(interval) = pending.pop() {
            let time = match self.sum_of_signs(&Self(vec![1.into()]), &interval) {
                0 => continue,
                1 => Time::Root(self, &interval),
                _ => {
                    let (middle, [from, to]) = (Fraction::halfway(&interval), interval.clone());
                    pending.extend([[from, middle.clone()], [middle.clone(), to]]);
                    Time::Known(middle)
                }
            };
            if holds(&time) {
                return true;
            }
        }
        false
    }
}
