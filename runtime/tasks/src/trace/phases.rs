//! Phases and counters, heard from `tracing`.

use std::fmt::Debug;
use std::ops::Range;

use parking_lot::Mutex;
use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::DefaultGuard;
use tracing::{Event, Level, Metadata, Subscriber};

use super::Recorder;
use crate::machine;

#[derive(Clone)]
pub(super) struct Phase {
    pub name: &'static str,
    pub time: Range<u64>,
    pub step: Option<u64>,
    pub parallel: Option<u64>,
    pub waiting: bool,
}

pub(super) struct Counter {
    pub name: String,
    pub time: u64,
    pub value: f64,
}

/// The fields of a span or an event that mean something in a trace.
#[derive(Default)]
struct Fields {
    step: Option<u64>,
    parallel: Option<u64>,
    waiting: bool,
    counter: Option<String>,
    value: Option<f64>,
}

impl Visit for Fields {
    fn record_f64(&mut self, field: &Field, value: f64) {
        match field.name() {
            "step" => self.step = Some(value as u64),
            "parallel" => self.parallel = Some(value as u64),
            "value" => self.value = Some(value),
            _ => {}
        }
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.record_f64(field, value as f64);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.record_f64(field, value as f64);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.waiting |= value && field.name() == "waiting";
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        if field.name() == "counter" {
            self.counter = Some(value.into());
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn Debug) {}
}

struct OpenSpan {
    phase: Phase,
    handles: usize,
}

struct Listener {
    recorder: Recorder,
    /// By span id less one. A span without handles is free for reuse.
    spans: Mutex<Vec<OpenSpan>>,
}

impl Listener {
    fn with_span<R>(&self, id: &Id, call: impl FnOnce(&mut OpenSpan) -> R) -> R {
        call(&mut self.spans.lock()[id.into_u64() as usize - 1])
    }
}

impl Subscriber for Listener {
    fn enabled(&self, metadata: &Metadata) -> bool {
        *metadata.level() <= Level::INFO
    }

    fn new_span(&self, attributes: &Attributes) -> Id {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        let Fields {
            step,
            parallel,
            waiting,
            ..
        } = fields;
        let phase = Phase {
            name: attributes.metadata().name(),
            time: 0..0,
            step,
            parallel,
            waiting,
        };
        let (span, mut spans) = (OpenSpan { phase, handles: 1 }, self.spans.lock());
        let free = spans
            .iter()
            .position(|span| span.handles == 0)
            .unwrap_or(spans.len());
        match spans.get_mut(free) {
            Some(slot) => *slot = span,
            None => spans.push(span),
        }
        Id::from_u64(free as u64 + 1)
    }

    fn enter(&self, id: &Id) {
        self.with_span(id, |span| {
            let log = &mut *self.recorder.0.log.lock();
            log.step = span.phase.step.or(log.step);
            span.phase.time.start = machine::now();
        });
    }

    fn exit(&self, id: &Id) {
        self.recorder
            .end_phase(self.with_span(id, |span| span.phase.clone()));
    }

    fn event(&self, event: &Event) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let (Some(name), Some(value)) = (fields.counter, fields.value) else {
            return;
        };
        let mut log = self.recorder.0.log.lock();
        if value.is_finite() && log.admit(1, &self.recorder.0.options) {
            log.counters.push(Counter {
                name,
                time: machine::now(),
                value,
            });
        }
    }

    fn clone_span(&self, id: &Id) -> Id {
        self.with_span(id, |span| span.handles += 1);
        id.clone()
    }

    fn try_close(&self, id: Id) -> bool {
        self.with_span(&id, |span| {
            span.handles -= 1;
            span.handles == 0
        })
    }

    fn record(&self, _: &Id, _: &Record) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}
}

impl Recorder {
    /// Records this thread's `tracing` spans and counters until the guard is dropped.
    pub fn listen(&self) -> DefaultGuard {
        tracing::subscriber::set_default(Listener {
            recorder: self.clone(),
            spans: Mutex::default(),
        })
    }

    /// Records a phase of `items` parallel pieces that lasts until the guard is dropped.
    pub(crate) fn parallel_phase(&self, name: &'static str, items: usize) -> ParallelPhase<'_> {
        let parallel = Some(items as u64);
        ParallelPhase(
            self,
            Phase {
                name,
                time: machine::now()..0,
                step: None,
                parallel,
                waiting: false,
            },
        )
    }

    fn end_phase(&self, mut phase: Phase) {
        phase.time.end = machine::now();
        let mut log = self.0.log.lock();
        phase.step = phase.step.or(log.step);
        if log.admit(1, &self.0.options) {
            log.phases.push(phase);
        }
    }
}

pub(crate) struct ParallelPhase<'a>(&'a Recorder, Phase);

impl Drop for ParallelPhase<'_> {
    fn drop(&mut self) {
        self.0.end_phase(self.1.clone());
    }
}
