//! Sums of floating-point numbers that do not depend on the order of the terms.

const DIGIT_BITS: usize = 32;
/// Doubles span 2098 bits; the rest is room for carries.
const DIGITS: usize = 68;
const POSITIVE_INFINITIES: usize = DIGITS;
const NEGATIVE_INFINITIES: usize = DIGITS + 1;
/// Each term adds less than 2^32 to a word, so this many cannot overflow it.
const TERMS_BETWEEN_CARRIES: u32 = 1 << 30;

/// An exact sum of doubles, held as a long fixed-point number and rounded only when read.
///
/// ```
/// let sum: fluxweave_tasks::ExactSum = [1e100, 1.0, -1e100].into_iter().collect();
/// assert_eq!(sum.value(), 1.0);
/// ```
#[derive(Clone, Debug)]
pub struct ExactSum {
    /// Digit `i` counts units of 2^(32 i - 1074). A NaN counts as an infinity of each sign.
    words: [i64; Self::WORDS],
    terms: u32,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self::from_words(&[0; Self::WORDS])
    }
}

impl ExactSum {
    /// The number of integers that it takes in a [`Reduction`](crate::Reduction).
    pub const WORDS: usize = DIGITS + 2;

    /// Adds one term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        if !term.is_finite() {
            self.words[POSITIVE_INFINITIES] += i64::from(term != f64::NEG_INFINITY);
            self.words[NEGATIVE_INFINITIES] += i64::from(term != f64::INFINITY);
            return;
        }
        let bits = term.to_bits();
        let exponent = (bits >> 52 & 0x7ff) as usize;
        let mantissa = bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
        let position = exponent.saturating_sub(1);
        let shifted = u128::from(mantissa) << (position % DIGIT_BITS);
        let sign = if term < 0.0 { -1 } else { 1 };
        for (index, word) in self.words[position / DIGIT_BITS..][..3]
            .iter_mut()
            .enumerate()
        {
            *word += sign * i64::from((shifted >> (index * DIGIT_BITS)) as u32);
        }
        self.terms += 1;
        if self.terms >= TERMS_BETWEEN_CARRIES {
            self.carry();
        }
    }

    /// Adds all the terms of another sum.
    pub fn merge(&mut self, other: &Self) {
        if self.terms + other.terms >= TERMS_BETWEEN_CARRIES {
            self.carry();
        }
        for (word, added) in self.words.iter_mut().zip(&other.words) {
            *word += added;
        }
        self.terms += other.terms;
    }

    /// The sum, rounded to the nearest double.
    pub fn value(&self) -> f64 {
        match [POSITIVE_INFINITIES, NEGATIVE_INFINITIES].map(|word| self.words[word] > 0) {
            [true, true] => return f64::NAN,
            [true, false] => return f64::INFINITY,
            [false, true] => return f64::NEG_INFINITY,
            [false, false] => {}
        }
        let words = self.to_words();
        if words[DIGITS - 1] < 0 {
            -round(&Self::from_words(&words.map(|word| -word)).words[..DIGITS])
        } else {
            round(&words[..DIGITS])
        }
    }

    /// A form in which up to 2^30 sums can be added word by word.
    pub fn to_words(&self) -> [i64; Self::WORDS] {
        Self::from_words(&self.words).words
    }

    /// The inverse of [`to_words`](Self::to_words). Panics unless given [`WORDS`](Self::WORDS) words.
    pub fn from_words(words: &[i64]) -> Self {
        let words = words.try_into().expect("ExactSum::WORDS words are given");
        let mut sum = Self { words, terms: 0 };
        sum.carry();
        sum
    }

    /// Brings every digit but the top one, which holds the sign, into 0..2^32.
    fn carry(&mut self) {
        for digit in 0..DIGITS - 1 {
            self.words[digit + 1] += self.words[digit] >> DIGIT_BITS;
            self.words[digit] &= (1 << DIGIT_BITS) - 1;
        }
        self.terms = 1;
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }
}

/// Rounds non-negative, carried digits to the nearest double.
fn round(digits: &[i64]) -> f64 {
    let top = digits.iter().rposition(|&digit| digit != 0).unwrap_or(0);
    let (tail, head) = digits[..=top].split_at(top.saturating_sub(2));
    let join = |high: u128, &digit: &i64| high << DIGIT_BITS | digit as u128;
    // With a tail the head has over 64 bits, so its last bit only serves to break a tie.
    let sticky = u128::from(tail.iter().any(|&digit| digit != 0));
    let leading = (head.iter().rev().fold(0, join) | sticky) as f64;
    // The scale may lie outside the range of doubles, but its square root does not.
    let half_exponent = (tail.len() * DIGIT_BITS) as i64 / 2 - 537;
    let half_scale = f64::from_bits(((half_exponent + 1023) as u64) << 52);
    leading * half_scale * half_scale
}
