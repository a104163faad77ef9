//! Compiles each file of `kernels/` to SPIR-V, and writes a `Kernel` for it.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

use naga::back::spv;
use naga::compact::{KeepUnused, compact};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, Module};

/// What every Vulkan device grants a workgroup.
const MOST_INVOCATIONS: u32 = 128;
const MOST_SHARED_BYTES: u32 = 16_384;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() {
    println!("cargo::rerun-if-changed=kernels");
    if let Err(error) = write_kernels() {
        error.to_string().lines().for_each(|line| println!("cargo::error={line}"));
    }
}

fn write_kernels() -> Result<()> {
    let mut paths = Vec::new();
    for entry in fs::read_dir("kernels")? {
        paths.extend(Some(entry?.path()).filter(|path| path.is_file()));
    }
    paths.sort();
    let mut rust = String::new();
    for path in paths {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let source = with_includes(&path)?;
        let summary = source.lines().next().unwrap_or_default().trim_start_matches('/');
        let is_generic = source.lines().any(|line| line == "// #generic real");
        let variants: &[_] = match is_generic {
            true => &[
                ("", "alias real = f32; const IS_DOUBLE = false;"),
                ("_f64", "alias real = f64; const IS_DOUBLE = true;"),
            ],
            false => &[("", "")],
        };
        for (suffix, alias) in variants {
            // On the first line, so that messages keep their line numbers.
            let words = compile(&format!("enable wgpu_f64; {alias} {source}"), &path)?;
            let name = format!("{stem}{suffix}");
            writeln!(rust, "///{summary}\npub static {}: Kernel =", name.to_uppercase())?;
            writeln!(
                rust,
                "    // SAFETY: naga has validated the module that it wrote this from."
            )?;
            writeln!(rust, "    unsafe {{ Kernel::new({name:?}, &{words:?}) }};")?;
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("kernels.rs"), rust)?)
}

/// A line `// #include NAME` appends `kernels/shared/NAME.wgsl`.
fn with_includes(path: &Path) -> Result<String> {
    let read = |path: &Path| fs::read_to_string(path).map_err(|it| format!("{path:?}: {it}"));
    let own = read(path)?;
    let mut source = own.clone();
    for name in own.lines().filter_map(|line| line.strip_prefix("// #include ")) {
        source += &read(Path::new(&format!("kernels/shared/{name}.wgsl")))?;
    }
    Ok(source)
}

fn compile(source: &str, path: &Path) -> Result<Vec<u32>> {
    let name = path.display().to_string();
    // Subgroup operations are left out, so no kernel depends on a device's subgroup size.
    let validate = |module: &Module| {
        Validator::new(ValidationFlags::all(), Capabilities::IMMEDIATES | Capabilities::FLOAT64)
            .validate(module)
            .map_err(|error| error.emit_to_string_with_path(source, &name))
    };
    let mut module = naga::front::wgsl::parse_str(source)
        .map_err(|error| error.emit_to_string_with_path(source, &name))?;
    validate(&module)?;
    // Shared code in `f64` that a kernel does not call must not make it need `f64`.
    compact(&mut module, KeepUnused::No);

    let shared = module.global_variables.iter().filter(|it| it.1.space == AddressSpace::WorkGroup);
    let shared: u32 = shared.map(|it| module.types[it.1.ty].inner.size(module.to_ctx())).sum();
    let invocations = module.entry_points.iter().map(|main| main.workgroup_size.iter().product());
    if shared > MOST_SHARED_BYTES || invocations.max() > Some(MOST_INVOCATIONS) {
        return Err(format!(
            "{name}: a workgroup may have {MOST_INVOCATIONS} invocations and share \
             {MOST_SHARED_BYTES} bytes, since some devices have no more"
        )
        .into());
    }
    let options = spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::empty(),
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        force_loop_bounding: false,
        ..spv::Options::default()
    };
    Ok(spv::write_vec(&module, &validate(&module)?, &options, None)?)
}
