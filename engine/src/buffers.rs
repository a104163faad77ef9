//! The data that stages work on.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use atomic_refcell::{AtomicRef, AtomicRefCell, AtomicRefMut};

const FOREIGN_HANDLE: &str = "the handle belongs to another set of buffers";

/// A handle to a value of type `T` in [`Buffers`].
pub struct Buffer<T> {
    pub(crate) index: usize,
    contents: PhantomData<fn() -> T>,
}

impl<T> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Buffer<T> {}

impl<T> fmt::Debug for Buffer<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Buffer({})", self.index)
    }
}

struct Slot {
    name: String,
    /// The graph's edges keep borrows apart, so this cell only checks and never waits.
    value: AtomicRefCell<Box<dyn Any + Send + Sync>>,
}

/// Owns every buffer of one or more graphs.
#[derive(Default)]
pub struct Buffers {
    slots: Vec<Slot>,
}

impl Buffers {
    /// An empty set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stores `value`. The name appears in drawings of the graph.
    pub fn add<T: Any + Send + Sync>(&mut self, name: impl Into<String>, value: T) -> Buffer<T> {
        self.slots.push(Slot { name: name.into(), value: AtomicRefCell::new(Box::new(value)) });
        Buffer { index: self.slots.len() - 1, contents: PhantomData }
    }

    /// Borrows a buffer.
    ///
    /// # Panics
    /// If the handle came from another `Buffers` and matches nothing here.
    pub fn get<T: Any>(&self, buffer: Buffer<T>) -> Ref<'_, T> {
        let value = self.slots.get(buffer.index).expect(FOREIGN_HANDLE).value.borrow();
        Ref(AtomicRef::map(value, |value| value.downcast_ref().expect(FOREIGN_HANDLE)))
    }

    /// Borrows a buffer for writing, between runs.
    ///
    /// # Panics
    /// If the handle came from another `Buffers` and matches nothing here.
    pub fn get_mut<T: Any>(&mut self, buffer: Buffer<T>) -> &mut T {
        let slot = self.slots.get_mut(buffer.index).expect(FOREIGN_HANDLE);
        slot.value.get_mut().downcast_mut().expect(FOREIGN_HANDLE)
    }

    /// Borrows one buffer for writing and another for reading, between runs.
    ///
    /// # Panics
    /// If the two are one, or a handle came from another `Buffers` and matches nothing here.
    pub fn get_both<A: Any, B: Any>(&mut self, write: Buffer<A>, read: Buffer<B>) -> (&mut A, &B) {
        let slots = self.slots.get_disjoint_mut([write.index, read.index]).expect(FOREIGN_HANDLE);
        let [write, read] = slots.map(|slot| slot.value.get_mut());
        (write.downcast_mut().expect(FOREIGN_HANDLE), read.downcast_ref().expect(FOREIGN_HANDLE))
    }

    pub(crate) fn borrow_mut<T: Any>(&self, buffer: Buffer<T>) -> RefMut<'_, T> {
        let value = self.slots.get(buffer.index).expect(FOREIGN_HANDLE).value.borrow_mut();
        RefMut(AtomicRefMut::map(value, |value| value.downcast_mut().expect(FOREIGN_HANDLE)))
    }

    pub(crate) fn name(&self, index: usize) -> &str {
        self.slots.get(index).map_or("?", |slot| &slot.name)
    }
}

/// A shared borrow of a buffer.
pub struct Ref<'a, T>(AtomicRef<'a, T>);

impl<T> Deref for Ref<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// An exclusive borrow of a buffer.
pub struct RefMut<'a, T>(AtomicRefMut<'a, T>);

impl<T> Deref for RefMut<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for RefMut<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
