//! Sums and maxima over all ranks in one message, with the same bits in any order.

use super::Communicator;
use super::transport::{Action, Ticket};
use crate::{Error, ExactSum, Message};

/// Exact sums, integer counts and maxima that are reduced together. Make it once and reuse it.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// The number of integers, the integers (sums, then counts), and the maxima. MPI needs a second
    /// copy to send from, which is the rest of the capacity.
    words: Message,
    counts_start: usize,
    maxima_start: usize,
}

impl Reduction {
    /// Room for this many of each, [cleared](Self::clear).
    pub fn new(sums: usize, counts: usize, maxima: usize) -> Self {
        let counts_start = 1 + sums * ExactSum::WORDS;
        let maxima_start = counts_start + counts;
        let mut words = Message::new(2 * (maxima_start + maxima));
        words.set_len(maxima_start + maxima);
        words[0] = (maxima_start - 1) as f64;
        let mut reduction = Self {
            words,
            counts_start,
            maxima_start,
        };
        reduction.clear();
        reduction
    }

    /// Sets sums and counts to zero and maxima to minus infinity.
    pub fn clear(&mut self) {
        self.words[1..self.maxima_start].fill(0.0);
        self.maxima_mut().fill(f64::NEG_INFINITY);
    }

    /// Adds `part` to sum number `index`.
    pub fn add(&mut self, index: usize, part: &ExactSum) {
        let words =
            &mut self.words[1..self.counts_start][index * ExactSum::WORDS..][..ExactSum::WORDS];
        let words: &mut [i64] = bytemuck::cast_slice_mut(words);
        let mut sum = ExactSum::from_words(words);
        sum.merge(part);
        words.copy_from_slice(&sum.to_words());
    }

    /// Sum number `index`, rounded once.
    pub fn sum(&self, index: usize) -> f64 {
        let words = &self.words[1..self.counts_start][index * ExactSum::WORDS..][..ExactSum::WORDS];
        ExactSum::from_words(bytemuck::cast_slice(words)).value()
    }

    /// The integers that are summed; they wrap around.
    pub fn counts(&self) -> &[i64] {
        bytemuck::cast_slice(&self.words[self.counts_start..self.maxima_start])
    }

    /// See [`counts`](Self::counts).
    pub fn counts_mut(&mut self) -> &mut [i64] {
        bytemuck::cast_slice_mut(&mut self.words[self.counts_start..self.maxima_start])
    }

    /// The numbers whose largest is kept. A NaN on any rank gives NaN.
    pub fn maxima(&self) -> &[f64] {
        &self.words[self.maxima_start..]
    }

    /// See [`maxima`](Self::maxima).
    pub fn maxima_mut(&mut self) -> &mut [f64] {
        &mut self.words[self.maxima_start..]
    }
}

/// Folds another rank's words into `total`.
pub(super) fn combine(total: &mut [f64], other: &[f64]) {
    let integers = total[0] as usize;
    for (index, (own, &other)) in total.iter_mut().zip(other).skip(1).enumerate() {
        *own = if index < integers {
            f64::from_bits(own.to_bits().wrapping_add(other.to_bits()))
        } else if own.is_nan() || other.is_nan() {
            f64::NAN
        } else {
            std::cmp::max_by(*own, other, f64::total_cmp)
        };
    }
}

/// A reduction under way.
#[must_use = "the reduction is unusable until `wait` is called"]
pub struct PendingReduction<'a> {
    communicator: &'a Communicator,
    reduction: &'a mut Reduction,
    ticket: Option<Ticket>,
}

impl PendingReduction<'_> {
    /// Polls until every rank's part has arrived.
    pub fn wait(self) -> Result<(), Error> {
        if let Some(ticket) = self.ticket {
            let _phase = tracing::info_span!("all_reduce", waiting = true).entered();
            self.reduction.words = self
                .communicator
                .wait(ticket, || "the other ranks in a reduction".into())?;
        }
        Ok(())
    }
}

impl Communicator {
    /// Starts to combine `reduction` over all ranks, without blocking or allocating.
    pub fn start_all_reduce<'a>(
        &'a self,
        reduction: &'a mut Reduction,
    ) -> Result<PendingReduction<'a>, Error> {
        let start = || self.start(Action::Reduce, std::mem::take(&mut reduction.words));
        let ticket = (self.size() > 1).then(start).transpose()?;
        Ok(PendingReduction {
            communicator: self,
            reduction,
            ticket,
        })
    }

    /// [`start_all_reduce`](Self::start_all_reduce) and wait.
    pub fn all_reduce(&self, reduction: &mut Reduction) -> Result<(), Error> {
        self.start_all_reduce(reduction)?.wait()
    }
}
