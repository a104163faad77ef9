//! A glTF file as it is: its JSON, its buffers, and the numbers that its accessors point at.

use std::borrow::Cow;
use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use gltf_json::accessor::{Accessor, ComponentType};
use gltf_json::buffer::View;
use gltf_json::root::Get;
use gltf_json::validation::Checked::Valid;
use gltf_json::{Index, Root};

use crate::error::{Error, Place, Result, abridged};
use crate::mesh::number::{Encoding, Number};
use crate::mesh::records::{CUT_SHORT, EXPORT_AGAIN, Records};
use crate::{limits, text};

/// Extensions without which the geometry cannot be decoded.
const COMPRESSIONS: &[&str] =
    &["KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"];

/// No index in it is trusted until it is followed.
pub(super) struct Document<'a> {
    path: &'a Path,
    pub root: Root,
    buffers: Vec<Cow<'a, [u8]>>,
}

impl<'a> Document<'a> {
    /// Loads a `.gltf` or a `.glb`, and the buffers that it names. Images are left alone.
    pub fn load(path: &'a Path, bytes: &'a [u8]) -> Result<Self> {
        let (json, embedded) = if bytes.starts_with(b"glTF") {
            chunks(Records::new(path, bytes))?
        } else {
            (bytes, None)
        };
        let json = text::decode(json);
        let root: Root = serde_json::from_str(json.trim_end_matches('\0')).map_err(|error| {
            let cause = format!("this is not glTF 2.0: {}", abridged(&error.to_string(), 160));
            Place::file(path).error(cause).cure(if error.is_eof() {
                CUT_SHORT
            } else {
                EXPORT_AGAIN
            })
        })?;
        let mut document = Self { path, root, buffers: Vec::new() };
        let required = &document.root.extensions_required;
        if let Some(name) = required.iter().find(|name| COMPRESSIONS.contains(&name.as_str())) {
            let error = document.error("extensionsRequired", format!("`{name}` cannot be read"));
            return Err(error.cure("export the file without mesh compression"));
        }
        for (index, buffer) in document.root.buffers.iter().enumerate() {
            let place = document.place(&format!("buffer {index}"));
            document.buffers.push(match &buffer.uri {
                Some(uri) => fetch(path, uri).map_err(|error| error.or_at(&place))?.into(),
                None => embedded.unwrap_or_default().into(),
            });
        }
        Ok(document)
    }

    fn place(&self, part: &str) -> Place {
        Place::Described(format!("{}, {part}", self.path.display()).into())
    }

    /// An error in a part of the file, such as "accessor 3".
    pub fn error(&self, part: &str, cause: impl Into<String>) -> Error {
        self.place(part).error(cause).cure(EXPORT_AGAIN)
    }

    /// Follows an index to a `kind` of object.
    pub fn get<T>(&self, kind: &str, index: Index<T>) -> Result<&T>
    where
        Root: Get<T>,
    {
        let absent = || self.error(&format!("{kind} {index}"), "it is used, but does not exist");
        self.root.get(index).ok_or_else(absent)
    }

    /// The elements of an accessor, each of which must have `N` components.
    pub fn read<const N: usize>(&self, index: Index<Accessor>) -> Result<Vec<[f64; N]>> {
        let accessor = self.get("accessor", index)?;
        let fault = |cause: &str| self.error(&format!("accessor {index}"), cause);
        let (Valid(component), Valid(shape)) = (accessor.component_type, accessor.type_) else {
            return Err(fault("its type is unknown"));
        };
        if shape.multiplicity() != N {
            return Err(fault(&format!("its elements should have {N} components")));
        }
        let (number, count) = (number(component.0), accessor.count.0);
        if !limits::can_read(count as f64 * size_of::<[f64; N]>() as f64) {
            return Err(fault(&format!("it claims {count} elements, too many for the memory")));
        }
        let offset = accessor.byte_offset.map_or(0, |offset| offset.0);
        let mut elements = match accessor.buffer_view {
            Some(view) => self.elements(view, offset, number, count)?,
            None if accessor.sparse.is_some() => vec![[0.0; N]; count as usize],
            None => return Err(fault("it has no data")),
        };
        if let Some(sparse) = &accessor.sparse {
            let (indices, values, count) = (&sparse.indices, &sparse.values, sparse.count.0);
            let Valid(kind) = indices.component_type else {
                return Err(fault("a type is unknown"));
            };
            let kind = self::number(kind.0);
            let indices = self.elements(indices.buffer_view, indices.byte_offset.0, kind, count)?;
            let values = self.elements(values.buffer_view, values.byte_offset.0, number, count)?;
            for ([index], value) in indices.into_iter().zip(values) {
                let element = elements.get_mut(index as usize);
                *element.ok_or_else(|| fault("a sparse index is out of range"))? = value;
            }
        }
        if accessor.normalized && !matches!(number, Number::Float(_)) {
            let bits = 8 * number.width() - usize::from(matches!(number, Number::Signed(_)));
            let largest = ((1_u64 << bits) - 1) as f64;
            elements.as_flattened_mut().iter_mut().for_each(|at| *at = (*at / largest).max(-1.0));
        }
        Ok(elements)
    }

    fn elements<const N: usize>(
        &self,
        index: Index<View>,
        offset: u64,
        number: Number,
        count: u64,
    ) -> Result<Vec<[f64; N]>> {
        let view = self.get("buffer view", index)?;
        let fault = |cause| self.error(&format!("buffer view {index}"), cause);
        let start = view.byte_offset.map_or(0, |offset| offset.0) as usize;
        let bytes = (self.buffers.get(view.buffer.value()))
            .and_then(|buffer| buffer.get(start..)?.get(..view.byte_length.0 as usize))
            .ok_or_else(|| fault("it reaches past the end of its buffer").cure(CUT_SHORT))?;
        let (width, size) = (number.width(), N * number.width());
        let stride = view.byte_stride.map_or(0, |stride| stride.0).max(size);
        let chunks = bytes.get(offset as usize..).unwrap_or_default().chunks(stride);
        let whole = chunks.filter(|chunk| chunk.len() >= size).take(count as usize);
        let component =
            |chunk: &[u8], at| number.decode(&chunk[at * width..][..width], Encoding::LittleEndian);
        let elements: Vec<_> =
            whole.map(|chunk| std::array::from_fn(|at| component(chunk, at))).collect();
        if (elements.len() as u64) < count {
            return Err(fault("it is too short for the accessor that reads it"));
        }
        Ok(elements)
    }
}

fn number(component: ComponentType) -> Number {
    match component {
        ComponentType::I8 | ComponentType::I16 => Number::Signed(component.size()),
        ComponentType::F32 => Number::Float(4),
        _ => Number::Unsigned(component.size()),
    }
}

/// The JSON of a binary file, and its buffer.
fn chunks<'a>(mut records: Records<'a>) -> Result<(&'a [u8], Option<&'a [u8]>)> {
    records.encoding = Encoding::LittleEndian;
    records.bytes(4, "`glTF`")?;
    let version = records.unsigned(4, "the version")?;
    if version != 2 {
        return Err(records
            .error(format!("glTF {version} cannot be read"))
            .cure("export glTF 2.0"));
    }
    records.bytes(4, "the length")?;
    let chunk = |records: &mut Records<'a>| {
        let length = records.unsigned(4, "a chunk's length")?;
        records.bytes(4, "a chunk's type")?;
        records.bytes(length as usize, "the rest of a chunk")
    };
    let json = chunk(&mut records)?;
    Ok((json, (!records.rest().is_empty()).then(|| chunk(&mut records)).transpose()?))
}

/// The bytes in a data URI, or in a file beside the one at `path`.
fn fetch(path: &Path, uri: &str) -> Result<Vec<u8>> {
    if let Some(data) = uri.strip_prefix("data:") {
        let digits = data.split_once(";base64,").map(|(_, digits)| digits);
        return (digits.and_then(|digits| BASE64_STANDARD.decode(digits).ok()))
            .ok_or_else(|| Error::bad_input("its data is not valid base64").cure(EXPORT_AGAIN));
    }
    if uri.contains("://") {
        let error = Error::bad_input(format!("`{}` is not a local file", abridged(uri, 80)));
        return Err(error.cure("put the buffer beside the .gltf file, or export a .glb"));
    }
    text::read_bytes(&text::resolve(path.parent().unwrap_or(Path::new("")), &unescaped(uri)))
}

/// Undoes escapes such as `%20`.
fn unescaped(uri: &str) -> String {
    let mut parts = uri.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
            None => bytes.extend([b'%'].into_iter().chain(part.bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
