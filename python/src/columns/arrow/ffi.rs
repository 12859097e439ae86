//! The three structures of Arrow's C stream interface, and who releases them.
//!
//! The interface gives no buffer's length, so a consumer can only trust that the producer has kept
//! to the specification. Every `unsafe` block here and in [`layout`](super::layout) rests on that.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{mem, ptr, slice};

use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// The type of a column, or of a frame's rows.
#[repr(C)]
pub(super) struct Schema {
    format: *const c_char,
    name: *const c_char,
    metadata: *const c_char,
    flags: i64,
    n_children: i64,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

/// Some rows of a column or of a frame.
#[repr(C)]
pub(super) struct Array {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *const *const u8,
    children: *const *const Self,
    dictionary: *const Self,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

/// A source of arrays that have one schema.
#[repr(C)]
pub(super) struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Self, *mut Schema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Self, *mut Array) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

// SAFETY: an array never changes, and is not tied to the thread that made it.
unsafe impl Send for Array {}
// SAFETY: as above.
unsafe impl Sync for Array {}
// SAFETY: a stream may be called from any thread, as long as the calls come one at a time.
unsafe impl Send for Stream {}

/// Only a whole structure is ever owned here. Its children are borrowed, and released with it.
macro_rules! released_on_drop {
    ($($structure:ty),*) => {$(
        impl $structure {
            /// One that holds nothing, for the producer to fill in.
            fn released() -> Self {
                // SAFETY: each field is an integer, a raw pointer or an optional function.
                unsafe { mem::zeroed() }
            }
        }

        impl Drop for $structure {
            fn drop(&mut self) {
                if let Some(release) = self.release {
                    // SAFETY: this is the one owner, and the structure has not been released.
                    unsafe { release(self) }
                }
            }
        }
    )*};
}

released_on_drop!(Schema, Array, Stream);

impl Stream {
    /// Moves the stream out of its capsule, which is left with one that is released.
    pub(super) fn take(capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: a capsule of this name points to a stream, which a consumer may move.
        Ok(unsafe { ptr::replace(stream.cast().as_ptr(), Self::released()) })
    }

    pub(super) fn schema(&mut self) -> Result<Schema, String> {
        self.fetch(self.get_schema, Schema::released())
    }

    /// `None` at the end.
    pub(super) fn next_array(&mut self) -> Result<Option<Array>, String> {
        let array = self.fetch(self.get_next, Array::released())?;
        Ok(array.release.is_some().then_some(array))
    }

    /// Has one of the stream's callbacks fill in `result`. The error is the producer's message.
    fn fetch<T>(
        &mut self,
        callback: Option<unsafe extern "C" fn(*mut Self, *mut T) -> c_int>,
        mut result: T,
    ) -> Result<T, String> {
        let (Some(callback), Some(get_last_error), Some(_)) =
            (callback, self.get_last_error, self.release)
        else {
            return Err("it has been read already".into());
        };
        // SAFETY: the stream is live, and `result` is room for what the callback gives.
        if unsafe { callback(self, &raw mut result) } == 0 {
            return Ok(result);
        }
        // SAFETY: the last call has failed, and its message lasts until the next.
        Err(unsafe { text(get_last_error(self)) })
    }
}

impl Schema {
    pub(super) fn format(&self) -> String {
        // SAFETY: the schema owns the string.
        unsafe { text(self.format) }
    }

    pub(super) fn name(&self) -> String {
        // SAFETY: the schema owns the string, if there is one.
        unsafe { text(self.name) }
    }

    pub(super) fn children(&self) -> impl Iterator<Item = &Self> {
        // SAFETY: the schema owns so many children.
        unsafe { items(self.children, self.n_children) }
            .iter()
            // SAFETY: as above.
            .map(|&child| unsafe { &*child })
    }

    /// The type of the values, if the column holds indices into a list of them.
    pub(super) fn dictionary(&self) -> Option<&Self> {
        // SAFETY: the schema owns its dictionary, if there is one.
        unsafe { self.dictionary.as_ref() }
    }
}

impl Array {
    pub(super) fn len(&self) -> usize {
        self.length as usize
    }

    /// How many values its buffers have before its first row.
    pub(super) fn offset(&self) -> usize {
        self.offset as usize
    }

    /// An empty buffer may be null, and so may the first if no value is.
    pub(super) fn buffer(&self, index: usize) -> *const u8 {
        // SAFETY: the array owns so many pointers.
        let buffers = unsafe { items(self.buffers, self.n_buffers) };
        buffers[index]
    }

    pub(super) fn child(&self, index: usize) -> &Self {
        // SAFETY: the array owns so many children.
        unsafe { &*items(self.children, self.n_children)[index] }
    }

    pub(super) fn dictionary(&self) -> &Self {
        // SAFETY: the array owns its dictionary, if there is one.
        unsafe { self.dictionary.as_ref() }.expect("the schema says that there is a dictionary")
    }
}

/// A copy of a C string, which is empty if the pointer is null.
///
/// # Safety
/// Any other pointer must be to a string that ends with a NUL.
unsafe fn text(string: *const c_char) -> String {
    if string.is_null() {
        return String::new();
    }
    // SAFETY: the caller vouches for it.
    unsafe { CStr::from_ptr(string) }.to_string_lossy().into()
}

/// A slice whose pointer may be null if it is empty.
///
/// # Safety
/// There must be `count` items at `first`, for as long as the slice is used.
pub(super) unsafe fn items<'a, T>(first: *const T, count: i64) -> &'a [T] {
    if count <= 0 {
        return &[];
    }
    // SAFETY: the caller vouches for them.
    unsafe { slice::from_raw_parts(first, count as usize) }
}
