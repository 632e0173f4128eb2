//! Formatting records on the threads that made them, and bringing the text to the sink.

use std::collections::VecDeque;
use std::io;
use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard, PoisonError};
use valleywarp_core::{Model, Moment};
use valleywarp_platform::panics;

type Formatter<'r, M> = Box<
    dyn FnMut(Moment<<M as Model>::Time>, &<M as Model>::Output, &mut Vec<u8>) -> io::Result<()>
        + Send
        + 'r,
>;

/// A `dyn Fn() -> Formatter<'m, M>` would make `Simulation<'m, M>` invariant in `'m`.
trait MakeFormatter<M: Model>: Send {
    fn make(&self) -> Formatter<'_, M>;
}

/// It names `F`, so that a borrow of it proves that formatters live as long.
struct Maker<G, F>(G, PhantomData<fn() -> F>);

impl<M: Model, G, F> MakeFormatter<M> for Maker<G, F>
where
    G: Fn() -> F + Send,
    F: FnMut(Moment<M::Time>, &M::Output, &mut Vec<u8>) -> io::Result<()> + Send,
{
    fn make(&self) -> Formatter<'_, M> {
        Box::new(self.0())
    }
}

/// The texts of consecutive records of one worker.
#[derive(Default)]
struct Texts {
    bytes: Vec<u8>,
    /// For each record, where its text ends. `None` if the formatter failed or panicked.
    ends: VecDeque<Option<usize>>,
}

#[derive(Default)]
struct Exchange {
    full: VecDeque<Texts>,
    empty: Vec<Texts>,
}

/// A formatter for each worker, and a queue from each to the first. While the sink is open, the
/// kernel's channels bound the number of records on their way, and so the length of the queues.
pub(crate) struct Formatting<'m, M: Model> {
    maker: Box<dyn MakeFormatter<M> + 'm>,
    exchanges: Vec<Mutex<Exchange>>,
}

impl<'m, M: Model> Formatting<'m, M> {
    pub(crate) fn new<F>(make_formatter: impl Fn() -> F + Send + 'm) -> Self
    where
        F: FnMut(Moment<M::Time>, &M::Output, &mut Vec<u8>) -> io::Result<()> + Send + 'm,
    {
        Self { maker: Box::new(Maker(make_formatter, PhantomData)), exchanges: Vec::new() }
    }

    /// One for each of that many workers, for one stretch of a run; none if records are not
    /// formatted.
    pub(crate) fn ends(
        formatting: &mut Option<Self>,
        workers: usize,
    ) -> std::vec::IntoIter<FormattingEnd<'_, M>> {
        let Some(Self { maker, exchanges }) = formatting else {
            return Default::default();
        };
        exchanges.resize_with(workers, Mutex::default);
        let (maker, exchanges) = (&**maker, &exchanges[..]);
        let end = |worker| FormattingEnd {
            formatter: maker.make(),
            text: Vec::new(),
            exchanges,
            worker,
            own: Texts::default(),
            received: (0..if worker == 0 { workers } else { 0 })
                .map(|_| Default::default())
                .collect(),
        };
        (0..workers).map(end).collect::<Vec<_>>().into_iter()
    }
}

/// One worker's end.
pub(crate) struct FormattingEnd<'r, M: Model> {
    formatter: Formatter<'r, M>,
    /// The formatter's vector, which is empty at each call on every worker.
    text: Vec<u8>,
    exchanges: &'r [Mutex<Exchange>],
    worker: usize,
    own: Texts,
    /// At the first worker: each other's texts in hand, and where the next starts.
    received: Vec<(Texts, usize)>,
}

impl<M: Model> FormattingEnd<'_, M> {
    /// Formats a record for the first worker to take later.
    pub(crate) fn prepare(&mut self, moment: Moment<M::Time>, record: &M::Output) {
        let is_formatted = panics::catch(|| self.format(moment, record).is_ok()) == Ok(true);
        let end = is_formatted.then(|| {
            self.own.bytes.extend_from_slice(&self.text);
            self.own.bytes.len()
        });
        self.own.ends.push_back(end);
    }

    pub(crate) fn publish(&mut self) {
        if !self.own.ends.is_empty() {
            let mut exchange = lock(&self.exchanges[self.worker]);
            let empty = exchange.empty.pop().unwrap_or_default();
            exchange.full.push_back(std::mem::replace(&mut self.own, empty));
        }
    }

    /// The text of a record that nobody has prepared.
    pub(crate) fn format(
        &mut self,
        moment: Moment<M::Time>,
        record: &M::Output,
    ) -> io::Result<&[u8]> {
        self.text.clear();
        (self.formatter)(moment, record, &mut self.text)?;
        Ok(&self.text)
    }

    /// The text of that worker's next record. One that failed there is formatted again, so that it
    /// fails in its turn, as in the sequential run.
    pub(crate) fn take(
        &mut self,
        worker: usize,
        moment: Moment<M::Time>,
        record: &M::Output,
    ) -> io::Result<&[u8]> {
        let (texts, start) = &mut self.received[worker];
        if texts.ends.is_empty() {
            let mut exchange = lock(&self.exchanges[worker]);
            let mut used = std::mem::replace(texts, exchange.full.pop_front().unwrap_or_default());
            used.bytes.clear();
            exchange.empty.push(used);
            *start = 0;
        }
        let Some(end) = texts.ends.pop_front().expect("host bug: a record came before its text")
        else {
            return self.format(moment, record);
        };
        let start = std::mem::replace(start, end);
        Ok(&self.received[worker].0.bytes[start..end])
    }
}

fn lock(exchange: &Mutex<Exchange>) -> MutexGuard<'_, Exchange> {
    exchange.lock().unwrap_or_else(PoisonError::into_inner)
}
