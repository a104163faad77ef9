//! A compute shader.
#![allow(unsafe_code)]

/// A compute shader in SPIR-V. Its entry point is `main`, its arrays are storage buffers in set 0,
/// and its parameters are push constants of 32 bits each.
#[derive(Debug)]
pub struct Kernel {
    pub(super) name: &'static str,
    pub(super) words: &'static [u32],
}

impl Kernel {
    /// Names a module. No two kernels on a device may share a name.
    ///
    /// # Safety
    /// `words` must be valid SPIR-V for Vulkan 1.1, since a driver may do anything with less.
    pub const unsafe fn new(name: &'static str, words: &'static [u32]) -> Self {
        Self { name, words }
    }

    /// Capabilities come first, after five words of header (SPIR-V specification, section 2.4).
    pub(super) fn needs_f64(&self) -> bool {
        const OP_CAPABILITY: u32 = 2 << 16 | 17;
        const FLOAT_64: u32 = 10;
        let instructions = self.words[5..].chunks_exact(2);
        instructions.take_while(|words| words[0] == OP_CAPABILITY).any(|words| words[1] == FLOAT_64)
    }
}
