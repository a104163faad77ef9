//! Abaqus and CalculiX input files: nodes, elements, element sets, and instances of parts.
//! Materials, loads and steps are passed over.

mod types;

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::path::Path;

use glam::{DAffine3, DVec3};

use self::types::element_type;
use super::cells::Shape;
use super::deck::{self, Deck};
use super::numbering::Numbering;
use super::records::Records;
use super::{Corner, MeshFile};
use crate::error::{Result, abridged};
use crate::text;

/// Keywords that make or move nodes and elements, so that the mesh would be wrong without them.
const GENERATORS: &[&str] = &["NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"];

/// Nodes and elements that are numbered together: a part, an instance, or all outside those.
#[derive(Clone, Default)]
struct Part {
    numbering: Numbering,
    /// The tets of each solid element, by its number.
    elements: BTreeMap<u64, Range<u32>>,
    mesh: MeshFile,
}

/// What lines of data are.
#[derive(Default)]
enum Data {
    #[default]
    Unused,
    Nodes,
    Elements {
        shape: Shape,
        nodes: usize,
        set: Option<String>,
    },
    Members {
        set: String,
        generate: bool,
    },
    Placement,
    LocalAxes,
}

#[derive(Default)]
struct Abaqus {
    data: Data,
    /// The number and the nodes so far of an element that runs over several lines.
    element: Option<(u64, Vec<u32>)>,
    current: Part,
    /// While a part or an instance is being read: its name, and what lies outside it.
    within: Option<(String, Part)>,
    placement: DAffine3,
    parts: HashMap<String, Part>,
    /// The parts in the order of the file, for when it has no assembly.
    part_names: Vec<String>,
    assembly: MeshFile,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<MeshFile> {
    let text = text::decode(bytes);
    let (mut records, mut file) = (Records::new(path, text.as_bytes()), Abaqus::default());
    deck::read(&mut records, &mut file)?;
    if file.element.is_some() {
        return Err(records.missing("an element's node"));
    }
    if file.within.is_some() {
        return Err(records.missing("`*END PART` or `*END INSTANCE`"));
    }
    let mut mesh = file.assembly;
    if mesh.vertices.is_empty() {
        let parts = file.part_names.iter().filter_map(|name| file.parts.remove(name));
        parts.for_each(|part| append(&mut mesh, part.mesh));
    }
    append(&mut mesh, file.current.mesh);
    Ok(mesh)
}

impl Deck for Abaqus {
    fn line(&mut self, line: &str, records: &mut Records) -> Result<Option<String>> {
        match line.strip_prefix('*') {
            Some(comment) if comment.starts_with('*') => Ok(None),
            Some(keyword) => self.keyword(&continued(keyword, records), records),
            None => self.data(line.trim_end_matches([',', ' ', '\t']), records).map(|()| None),
        }
    }
}

/// A keyword's line, with the further lines of parameters that a comma at its end announces.
fn continued(line: &str, records: &mut Records) -> String {
    let (mut line, mut ahead) = (line.to_owned(), records.clone());
    while line.ends_with(',') && ahead.next_line() {
        let next = String::from_utf8_lossy(ahead.line());
        if next.starts_with('*') || !next.contains('=') {
            break;
        }
        line += &next;
        *records = ahead.clone();
    }
    line
}

impl Abaqus {
    fn keyword(&mut self, line: &str, records: &Records) -> Result<Option<String>> {
        let keyword = line.split(',').next().unwrap_or_default().replace([' ', '\t'], "");
        let keyword = keyword.to_uppercase();
        let parameter = |name: &str| {
            let mut pairs =
                line.split(',').skip(1).map(|at| at.split_once('=').unwrap_or((at, "")));
            let (_, value) = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
            Some(value.trim().trim_matches('"').to_owned())
        };
        let required = |name| {
            let cause = || records.error(format!("`*{keyword}` has no `{name}`"));
            parameter(name).map(|value| value.to_uppercase()).ok_or_else(cause)
        };
        let unreadable = |what: &str| {
            let error = records.error(format!("{what} cannot be read"));
            Err(error.cure("write the input file again, with every node and element listed"))
        };
        if keyword == "INCLUDE" {
            required("INPUT")?;
            return Ok(parameter("INPUT"));
        }
        if self.element.is_some() {
            return Err(records.error("the element before this line lacks nodes"));
        }
        self.data = Data::Unused;
        match keyword.as_str() {
            "NODE" if required("SYSTEM").is_ok_and(|system| system != "R") => {
                return unreadable("cylindrical and spherical coordinates");
            }
            "NODE" => self.data = Data::Nodes,
            "SYSTEM" => self.data = Data::LocalAxes,
            "ELEMENT" => {
                if let Some((shape, nodes)) = element_type(&required("TYPE")?, records)? {
                    self.data = Data::Elements { shape, nodes, set: required("ELSET").ok() };
                }
            }
            "ELSET" if parameter("INSTANCE").is_none() => {
                let generate = parameter("GENERATE").is_some();
                self.data = Data::Members { set: required("ELSET")?, generate };
            }
            "PART" | "INSTANCE" if self.within.is_some() => {
                return Err(records.error("the part or instance before this one has no end"));
            }
            "PART" => self.within = Some((required("NAME")?, std::mem::take(&mut self.current))),
            "INSTANCE" => {
                let name = required("PART")?;
                let cause = || format!("there is no part `{}`", abridged(&name, 64));
                let part = self.parts.get(&name).cloned().ok_or_else(|| records.error(cause()))?;
                self.within = Some((name, std::mem::replace(&mut self.current, part)));
                (self.data, self.placement) = (Data::Placement, DAffine3::IDENTITY);
            }
            "ENDPART" | "ENDINSTANCE" => self.end_part(keyword == "ENDINSTANCE", records)?,
            other if GENERATORS.contains(&other) => return unreadable(&format!("`*{other}`")),
            _ => {}
        }
        Ok(parameter("INPUT").filter(|_| !matches!(self.data, Data::Unused)))
    }

    fn end_part(&mut self, is_instance: bool, records: &Records) -> Result<()> {
        let (name, outside) =
            self.within.take().ok_or_else(|| records.error("this ends nothing"))?;
        let part = std::mem::replace(&mut self.current, outside);
        if !is_instance {
            self.part_names.push(name.clone());
            self.parts.insert(name, part);
            return Ok(());
        }
        let mesh = part.mesh.placed(self.placement);
        mesh.vertices
            .iter()
            .try_for_each(|at| records.bounded(at.abs().element_sum()).map(drop))?;
        append(&mut self.assembly, mesh);
        if !self.assembly.fits_in_memory() {
            return Err(records.error("the instances are too many for this machine's memory"));
        }
        Ok(())
    }

    fn data(&mut self, line: &str, records: &Records) -> Result<()> {
        let mut fields = line.split(',').map(|field| field.trim().as_bytes());
        // A blank field stands for zero.
        let real = |field: &[u8]| match field {
            [] => Ok(0.0),
            _ => records.bounded(records.real(field, "a coordinate")?),
        };
        let Part { numbering, elements, mesh } = &mut self.current;
        match &self.data {
            Data::Unused => {}
            Data::LocalAxes => {
                let error = records.error("local coordinate systems cannot be read");
                return Err(error.cure("write the input file again, in global coordinates"));
            }
            Data::Nodes => {
                let number = records.parse(fields.next().unwrap_or_default(), "a node's number")?;
                numbering.declare(number, records)?;
                mesh.vertices.push(match fields.map(real).collect::<Result<Vec<_>>>()?[..] {
                    [x, y] => DVec3::new(x, y, 0.0),
                    [x, y, z] => DVec3::new(x, y, z),
                    // A unit normal may follow. Anything else is the work of decimal commas.
                    [x, y, z, u, v, w] if DVec3::new(u, v, w).length() < 1.01 => {
                        DVec3::new(x, y, z)
                    }
                    _ => return Err(records.error("a node must have a number and 3 coordinates")),
                });
            }
            Data::Elements { shape, nodes: count, set } => {
                let (number, mut nodes) = match self.element.take() {
                    Some(begun) => begun,
                    None => {
                        let first = fields.next().unwrap_or_default();
                        (records.parse(first, "an element's number")?, Vec::with_capacity(*count))
                    }
                };
                for field in fields {
                    let node = records.parse(field, "an element's node")?;
                    nodes.push(numbering.look_up(node, records)?);
                }
                if nodes.len() > *count {
                    return Err(records.error(format!("element {number} has over {count} nodes")));
                } else if nodes.len() < *count {
                    self.element = Some((number, nodes));
                } else {
                    let tets = mesh.add(*shape, &nodes);
                    set.iter().for_each(|set| mesh.label(set, tets.clone()));
                    elements.insert(number, tets);
                }
            }
            Data::Members { set, generate: true } => {
                let numbers = fields.map(|field| records.parse(field, "an element's number"));
                let (first, last, step) = match numbers.collect::<Result<Vec<u64>>>()?[..] {
                    [first, last] if first <= last => (first, last, 1),
                    [first, last, step] if first <= last => (first, last, step.max(1)),
                    _ => return Err(records.error("a generated set needs a first and a last")),
                };
                let members = elements.range(first..=last).filter(|at| (at.0 - first) % step == 0);
                members.for_each(|(_, tets)| mesh.label(set, tets.clone()));
            }
            Data::Members { set, generate: false } => {
                for member in line.split(',').map(|member| member.trim().trim_matches('"')) {
                    if let Ok(number) = member.parse() {
                        mesh.label(set, elements.get(&number).cloned().unwrap_or_default());
                    } else if let Some(other) = mesh.groups.get(&member.to_uppercase()).cloned() {
                        let tets = mesh.groups.entry(set.clone()).or_default();
                        tets.extend(other);
                        tets.sort();
                        tets.dedup();
                    }
                }
            }
            Data::Placement => {
                let step = match fields.map(real).collect::<Result<Vec<_>>>()?[..] {
                    [x, y, z] => Some(DAffine3::from_translation(DVec3::new(x, y, z))),
                    [a, b, c, x, y, z, degrees] => {
                        rotation(DVec3::new(a, b, c), DVec3::new(x, y, z), degrees)
                    }
                    _ => None,
                };
                let cause = "an instance is placed by a translation, and then by an axis and angle";
                self.placement = step.ok_or_else(|| records.error(cause))? * self.placement;
            }
        }
        Ok(())
    }
}

/// A turn about the line through two points.
fn rotation(from: DVec3, to: DVec3, degrees: f64) -> Option<DAffine3> {
    let turn = DAffine3::from_axis_angle((to - from).try_normalize()?, degrees.to_radians());
    Some(DAffine3::from_translation(from) * turn * DAffine3::from_translation(-from))
}

fn append(whole: &mut MeshFile, part: MeshFile) {
    let (first_node, first_tet) = (whole.vertices.len() as u32, whole.tets.len() as u32);
    whole.vertices.extend(part.vertices);
    whole.tets.extend(part.tets.iter().map(|tet| tet.map(|node| node + first_node)));
    for polygon in part.polygons.iter() {
        whole.polygons.push(polygon.iter().map(|at| Corner::untextured(&(at.vertex + first_node))));
    }
    whole.split_cells += part.split_cells;
    whole.split_tets += part.split_tets;
    for (name, tets) in part.groups {
        whole.groups.entry(name).or_default().extend(tets.iter().map(|tet| tet + first_tet));
    }
}
