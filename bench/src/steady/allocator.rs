//! The system's allocator, with a count for each thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::Mutex;
use std::time::Instant;

use rayon::ThreadPool;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
static MOMENTS: Mutex<Vec<Instant>> = Mutex::new(Vec::new());

thread_local! {
    // Threads share no counter, so that counting slows no other benchmark.
    static COUNT: Cell<u64> = const { Cell::new(0) };
    static KEEPS_MOMENTS: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

fn count() {
    COUNT.set(COUNT.get() + 1);
    // The flag is down while the list grows, which is an allocation too.
    if KEEPS_MOMENTS.replace(false) {
        MOMENTS.lock().into_iter().for_each(|mut moments| moments.push(Instant::now()));
        KEEPS_MOMENTS.set(true);
    }
}

#[expect(unsafe_code, reason = "an allocator can be written in no other way")]
// SAFETY: every call goes to `System` as it came, and `count` cannot unwind.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: as for `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count();
        // SAFETY: as for `alloc`, and the block came from `System`.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(block, layout) }
    }
}

/// How often the pool's threads have allocated or grown a block.
pub fn allocations(pool: &ThreadPool) -> u64 {
    pool.broadcast(|_| COUNT.get()).into_iter().sum()
}

/// Does some work, and tells when this thread allocated during it. One thread may ask at a time.
pub fn moments_of<T>(work: impl FnOnce() -> T) -> (T, Vec<Instant>) {
    KEEPS_MOMENTS.set(true);
    let result = work();
    KEEPS_MOMENTS.set(false);
    (result, std::mem::take(&mut MOMENTS.lock().expect("nothing panics while it is held")))
}
