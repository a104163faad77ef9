//! What bodies and colliders have in common: primitives, placement and keyed motion.

use glam::{DAffine3, DQuat, DVec3};
use sinew_geometry::{Aabb, Key, Motion, Primitive};

use super::field::{Field, Table};
use crate::error::Result;

pub(super) const PRIMITIVES: &[&str] = &["box", "sphere", "capsule"];

/// Scaling, rotation and translation, in that order and about the origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub scale: f64,
    pub rotation: DQuat,
    pub translation: DVec3,
}

impl Placement {
    pub(super) fn read(table: &Table) -> Result<Self> {
        let rotation = |field: &Field| rotation_vector(&field.table(&["axis", "degrees"])?);
        Ok(Self {
            scale: table.or("scale", 1.0, Field::positive)?,
            rotation: DQuat::from_scaled_axis(table.or("rotate", DVec3::ZERO, rotation)?),
            translation: table.or("translate", DVec3::ZERO, Field::vector)?,
        })
    }

    pub fn affine(&self) -> DAffine3 {
        let scale = DVec3::splat(self.scale);
        DAffine3::from_scale_rotation_translation(scale, self.rotation, self.translation)
    }

    /// The primitive once placed; `None` for a box that would no longer follow the axes.
    pub fn primitive(&self, primitive: Primitive) -> Option<Primitive> {
        let affine = self.affine();
        let place = |point| affine.transform_point3(point);
        match primitive {
            Primitive::Sphere { centre, radius } => {
                Some(Primitive::Sphere { centre: place(centre), radius: radius * self.scale })
            }
            Primitive::Capsule { from, to, radius } => Some(Primitive::Capsule {
                from: place(from),
                to: place(to),
                radius: radius * self.scale,
            }),
            Primitive::Box { bounds } => (self.rotation == DQuat::IDENTITY).then(|| {
                Primitive::Box { bounds: Aabb { min: place(bounds.min), max: place(bounds.max) } }
            }),
        }
    }
}

/// The axis times the angle in radians.
fn rotation_vector(rotate: &Table) -> Result<DVec3> {
    let axis = rotate.required("axis", Field::direction)?;
    Ok(axis * rotate.required("degrees", Field::number)?.to_radians())
}

/// Reads the primitive that `kind`, one of [`PRIMITIVES`], names.
pub(super) fn primitive(kind: &str, field: &Field) -> Result<Primitive> {
    match kind {
        "box" => Ok(Primitive::Box { bounds: bounds(field, true)? }),
        "sphere" => {
            let sphere = field.table(&["radius", "centre"])?;
            Ok(Primitive::Sphere {
                centre: sphere.or("centre", DVec3::ZERO, Field::vector)?,
                radius: sphere.required("radius", Field::positive)?,
            })
        }
        _ => {
            let (from, to, radius) = capsule(&field.table(&["from", "to", "radius"])?)?;
            Ok(Primitive::Capsule { from, to, radius })
        }
    }
}

/// Reads a table whose only key is one of [`PRIMITIVES`].
pub(super) fn lone_primitive(field: &Field) -> Result<Primitive> {
    let (kind, shape) = field.table(PRIMITIVES)?.one_of(PRIMITIVES)?;
    primitive(kind, &shape)
}

/// Reads one part of a union: a primitive, or `spines`, which is many capsules.
pub(super) fn parts(field: &Field) -> Result<Vec<Primitive>> {
    let kinds = [PRIMITIVES, &["spines"]].concat();
    match field.table(&kinds)?.one_of(&kinds)? {
        ("spines", given) => spines(&given),
        (kind, given) => Ok(vec![primitive(kind, &given)?]),
    }
}

/// Capsules from one point, spread evenly over all directions along a Fibonacci spiral.
fn spines(field: &Field) -> Result<Vec<Primitive>> {
    let spines = field.table(&["centre", "count", "length", "radius"])?;
    let from = spines.or("centre", DVec3::ZERO, Field::vector)?;
    let count = spines.required("count", |field| field.whole(1..=2000))?;
    let length = spines.required("length", Field::positive)?;
    let radius = spines.required("radius", Field::positive)?;
    let golden_angle = std::f64::consts::PI * (3.0 - 5f64.sqrt());
    let spine = |index: f64| {
        let height = 1.0 - (2.0 * index + 1.0) / f64::from(count);
        let around = DVec3::X.rotate_y(index * golden_angle) * (1.0 - height * height).sqrt();
        Primitive::Capsule { from, to: from + length * around.with_y(height), radius }
    };
    Ok((0..count).map(f64::from).map(spine).collect())
}

pub(super) fn capsule(table: &Table) -> Result<(DVec3, DVec3, f64)> {
    Ok((
        table.required("from", Field::vector)?,
        table.required("to", Field::vector)?,
        table.required("radius", Field::positive)?,
    ))
}

/// Reads two corners, or the size of a box at the origin. Unless it is `solid`, it may be flat.
pub(super) fn bounds(field: &Field, solid: bool) -> Result<Aabb> {
    if !field.is_table() {
        return Ok(Aabb { min: DVec3::ZERO, max: field.triple(Field::positive)?.into() });
    }
    let corners = field.table(&["min", "max"])?;
    let min = corners.required("min", Field::vector)?;
    let max = corners.required("max", Field::vector)?;
    match (0..3).find(|&axis| max[axis] < min[axis] || solid && max[axis] == min[axis]) {
        None => Ok(Aabb { min, max }),
        Some(axis) => Err(field
            .error(format!("runs from {} to {} in {}", min[axis], max[axis], ["x", "y", "z"][axis]))
            .cure("make each coordinate of `max` greater than that of `min`")),
    }
}

/// Reads a table's `keys`, each of which has a `time` and may have `others`.
pub(super) fn timed<'a, T>(
    table: &Table<'a>,
    others: &[&str],
    read: impl Fn(&Table<'a>) -> Result<T>,
) -> Result<Vec<(f64, T)>> {
    let mut previous = None;
    table.each("keys", |field| {
        let key = field.table(&[&["time"], others].concat())?;
        let time = key.required("time", Field::non_negative)?;
        if let Some(earlier) = previous.replace(time).filter(|&earlier| time <= earlier) {
            return Err(field
                .error(format!("is at time {time}, but follows a key at time {earlier}"))
                .cure("list the keys in order of time, each later than the last"));
        }
        Ok((time, read(&key)?))
    })
}

/// Reads a table's `keys` as poses. Without any, the motion is still.
pub(super) fn motion(table: &Table) -> Result<Motion> {
    let keys = timed(table, &["translate", "rotate"], key)?.into_iter();
    Ok(Motion::new(keys.filter(|key| key.0 > 0.0).map(|key| key.1).collect()))
}

fn key(table: &Table) -> Result<Key> {
    let rotate = table.optional("rotate", |field| field.table(&["axis", "degrees", "about"]))?;
    let about = |rotate: &Table| rotate.or("about", DVec3::ZERO, Field::vector);
    let key = Key {
        time: table.required("time", Field::non_negative)?,
        translation: table.or("translate", DVec3::ZERO, Field::vector)?,
        rotation: rotate.as_ref().map_or(Ok(DVec3::ZERO), rotation_vector)?,
        about: rotate.as_ref().map(about).transpose()?,
    };
    if key.time == 0.0 && (key.translation != DVec3::ZERO || key.rotation != DVec3::ZERO) {
        return Err(table
            .error("moves at time 0, where keys start from no motion")
            .cure("give it a later time, or start from elsewhere with `translate` and `rotate`"));
    }
    Ok(key)
}
