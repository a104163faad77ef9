//! Declarations of what a stage touches.

use std::any::Any;

use crate::buffers::{Buffer, Buffers, Ref, RefMut};

/// One buffer that a node touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Use {
    pub buffer: usize,
    pub writes: bool,
}

/// Only the executor can make one, which keeps undeclared borrows out of users' reach.
#[derive(Clone, Copy)]
pub struct Lender<'a>(pub(crate) &'a Buffers);

/// What a stage reads and writes: [`Read`], [`Write`], [`ReadEach`], [`WriteEach`], or a tuple
/// of them. The stage is handed borrows in the same shape.
pub trait Access: Send + Sync + 'static {
    /// What the stage receives.
    type Borrowed<'a>;

    #[doc(hidden)]
    fn declare(&self, uses: &mut Vec<Use>);

    #[doc(hidden)]
    fn borrow<'a>(&'a self, lender: Lender<'a>) -> Self::Borrowed<'a>;
}

/// Reads one buffer.
pub struct Read<T>(pub Buffer<T>);

impl<T: Any> Access for Read<T> {
    type Borrowed<'a> = Ref<'a, T>;

    fn declare(&self, uses: &mut Vec<Use>) {
        uses.push(Use { buffer: self.0.index, writes: false });
    }

    fn borrow<'a>(&'a self, lender: Lender<'a>) -> Ref<'a, T> {
        lender.0.get(self.0)
    }
}

/// Writes one buffer, and may read it.
pub struct Write<T>(pub Buffer<T>);

impl<T: Any> Access for Write<T> {
    type Borrowed<'a> = RefMut<'a, T>;

    fn declare(&self, uses: &mut Vec<Use>) {
        uses.push(Use { buffer: self.0.index, writes: true });
    }

    fn borrow<'a>(&'a self, lender: Lender<'a>) -> RefMut<'a, T> {
        lender.0.borrow_mut(self.0)
    }
}

/// Reads a list of buffers, such as one per body.
pub struct ReadEach<T>(pub Vec<Buffer<T>>);

impl<T: Any> Access for ReadEach<T> {
    type Borrowed<'a> = Each<'a, T, false>;

    fn declare(&self, uses: &mut Vec<Use>) {
        self.0.iter().for_each(|&buffer| Read(buffer).declare(uses));
    }

    fn borrow<'a>(&'a self, lender: Lender<'a>) -> Self::Borrowed<'a> {
        Each { handles: &self.0, buffers: lender.0 }
    }
}

/// Writes a list of buffers.
pub struct WriteEach<T>(pub Vec<Buffer<T>>);

impl<T: Any> Access for WriteEach<T> {
    type Borrowed<'a> = Each<'a, T, true>;

    fn declare(&self, uses: &mut Vec<Use>) {
        self.0.iter().for_each(|&buffer| Write(buffer).declare(uses));
    }

    fn borrow<'a>(&'a self, lender: Lender<'a>) -> Self::Borrowed<'a> {
        Each { handles: &self.0, buffers: lender.0 }
    }
}

/// A declared list of buffers. They are borrowed on demand, so that a stage allocates nothing.
pub struct Each<'a, T, const WRITES: bool = false> {
    handles: &'a [Buffer<T>],
    buffers: &'a Buffers,
}

impl<T: Any, const WRITES: bool> Each<'_, T, WRITES> {
    /// Borrows the buffer at `index` in the declared list.
    pub fn get(&self, index: usize) -> Ref<'_, T> {
        self.buffers.get(self.handles[index])
    }

    /// Borrows each buffer in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Ref<'_, T>> {
        self.handles.iter().map(|&handle| self.buffers.get(handle))
    }
}

impl<T: Any> Each<'_, T, true> {
    /// Borrows the buffer at `index` in the declared list for writing.
    pub fn get_mut(&mut self, index: usize) -> RefMut<'_, T> {
        self.buffers.borrow_mut(self.handles[index])
    }

    /// Borrows each buffer in turn for writing.
    pub fn iter_mut(&mut self) -> impl ExactSizeIterator<Item = RefMut<'_, T>> {
        self.handles.iter().map(|&handle| self.buffers.borrow_mut(handle))
    }
}

macro_rules! access_for_tuples {
    ($last:ident $last_value:ident) => {};
    ($first:ident $first_value:ident, $($member:ident $value:ident),+) => {
        impl<$first: Access, $($member: Access),+> Access for ($first, $($member),+) {
            type Borrowed<'a> = ($first::Borrowed<'a>, $($member::Borrowed<'a>),+);

            fn declare(&self, uses: &mut Vec<Use>) {
                let ($first_value, $($value),+) = self;
                $first_value.declare(uses);
                $($value.declare(uses);)+
            }

            fn borrow<'a>(&'a self, lender: Lender<'a>) -> Self::Borrowed<'a> {
                let ($first_value, $($value),+) = self;
                ($first_value.borrow(lender), $($value.borrow(lender)),+)
            }
        }

        access_for_tuples!($($member $value),+);
    };
}

access_for_tuples!(A a, B b, C c, D d, E e, F f, G g, H h, I i, J j);
