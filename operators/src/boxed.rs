//! Streams of chunks whose values timely sees only as boxes.
//!
//! Timely's machinery is compiled anew for each type of record, which costs about a second and 100
//! kB each time. A conversation with the peer passes through half a dozen types, such as a state, a
//! state with its outgoing message and a state with the answer, and has them again for each scale
//! and each round of the sigmoid. So inside those operators all values travel as one type. The
//! compiler still checks them, because [`BoxedChunks`] remembers what is in the boxes. A box costs
//! one allocation for each chunk of rows, which is nothing beside the chunk's cryptography.

use std::any::Any;
use std::marker::PhantomData;

use caesar_crypto::ot::Nonce;

use crate::nonce::WorkerNonces;
use crate::{Chunk, Chunked, Chunks, Compute, Context, Fault, Keys, Stage, Step};

type AnyValue = Box<dyn Any>;

/// Closures are boxed too, or each would have an operator compiled for it.
type Logic<R> = Box<dyn Fn(Chunk, AnyValue) -> R>;
type Computation = Box<dyn Fn(&Keys, Step, (Chunk, AnyValue)) -> Result<(Chunk, AnyValue), Fault>>;

/// Like `Chunks<T>`, with the same operators.
pub(crate) struct BoxedChunks<'scope, T> {
    boxes: Chunks<'scope, AnyValue>,
    value: PhantomData<T>,
}

fn boxed(value: impl Any) -> AnyValue {
    Box::new(value)
}

fn unboxed<T: Any>(value: AnyValue) -> T {
    *value
        .downcast()
        .expect("a stream's type says what its boxes hold")
}

impl<'scope, T: 'static> BoxedChunks<'scope, T> {
    pub(crate) fn new(chunks: Chunks<'scope, T>) -> Self {
        Self::of_boxes(chunks.map_values(boxed))
    }

    fn of_boxes(boxes: Chunks<'scope, AnyValue>) -> Self {
        Self {
            boxes,
            value: PhantomData,
        }
    }

    pub(crate) fn unbox(self) -> Chunks<'scope, T> {
        self.boxes.map_values(unboxed)
    }

    pub(crate) fn map_values<U: 'static>(
        self,
        logic: impl Fn(T) -> U + 'static,
    ) -> BoxedChunks<'scope, U> {
        let logic: Box<dyn Fn(AnyValue) -> AnyValue> =
            Box::new(move |value| boxed(logic(unboxed(value))));
        BoxedChunks::of_boxes(self.boxes.map_values(logic))
    }

    /// See [`Chunked::pair`].
    pub(crate) fn pair<U: 'static>(
        self,
        other: BoxedChunks<'scope, U>,
    ) -> BoxedChunks<'scope, (T, U)> {
        let join: fn((AnyValue, AnyValue)) -> AnyValue =
            |(left, right)| boxed((unboxed::<T>(left), unboxed::<U>(right)));
        BoxedChunks::of_boxes(self.boxes.pair(other.boxes).map_values(join))
    }

    /// As [`Chunked::unzip`], and only the first half stays boxed.
    pub(crate) fn unzip<U: 'static, V: 'static>(
        self,
        split: impl Fn(Chunk, T) -> (U, V) + 'static,
    ) -> (BoxedChunks<'scope, U>, Chunks<'scope, V>) {
        let split: Logic<(AnyValue, V)> = Box::new(move |chunk, value| {
            let (first, second) = split(chunk, unboxed(value));
            (boxed(first), second)
        });
        let (first, second) = self.boxes.unzip(split);
        (BoxedChunks::of_boxes(first), second)
    }

    /// As [`Compute::compute`], and each result stays with its chunk.
    pub(crate) fn compute<U: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        logic: impl Fn(&Keys, Step, Chunk, T) -> Result<U, Fault> + 'static,
    ) -> BoxedChunks<'scope, U> {
        let logic: Computation = Box::new(move |keys, step, (chunk, value)| {
            let result = logic(keys, step, chunk, unboxed(value))?;
            Ok((chunk, boxed(result)))
        });
        BoxedChunks::of_boxes(self.boxes.compute(cx, stage, logic))
    }

    /// As [`compute`](Self::compute), for work that makes oblivious transfers.
    pub(crate) fn compute_with_nonce<U: 'static>(
        self,
        cx: &Context,
        stage: Stage,
        logic: impl Fn(&Keys, Nonce, T) -> Result<U, Fault> + 'static,
    ) -> BoxedChunks<'scope, U> {
        let nonces = WorkerNonces::new(self.boxes.scope());
        self.compute(cx, stage, move |keys, step, chunk, value| {
            logic(keys, nonces.of(step, chunk), value)
        })
    }
}
