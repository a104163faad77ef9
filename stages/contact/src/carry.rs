//! Takes contacts over to skins that have been made anew.

use std::collections::HashMap;

use glam::DVec3;

use crate::contact::{Contact, Obstacle};
use crate::skin::Skin;

/// The `contacts` between the `former` skins, as contacts between `skins`. `heirs` says which of
/// those each former one has become, if any.
///
/// A proxy or a triangle is recognised by its place at rest. A contact on one that a cut has
/// changed is dropped, and detection finds it again.
pub fn carry_over(
    contacts: &[Contact],
    former: &[Skin],
    heirs: &[Option<u32>],
    skins: &[Skin],
) -> Vec<Contact> {
    let name =
        |body: u32, corners: [DVec3; 3]| (body, corners.map(|it| it.to_array().map(f64::to_bits)));
    let proxy = |contact: &Contact| {
        let place = former[contact.body as usize].rest()[contact.proxy as usize];
        Some(name(heirs[contact.body as usize]?, [place; 3]))
    };
    let triangle = |contact: &Contact| {
        let Obstacle::Skin { body, triangle, .. } = contact.obstacle else { return None };
        Some(name(heirs[body as usize]?, former[body as usize].level_set.mesh().corners(triangle)))
    };
    let wanted = contacts.iter().flat_map(|contact| [proxy(contact), triangle(contact)]).flatten();
    let mut numbers: HashMap<_, Option<u32>> = wanted.map(|name| (name, None)).collect();
    for (body, skin) in (0..).zip(skins).filter(|_| !contacts.is_empty()) {
        let vertices = (0..).zip(skin.rest().iter().map(|&place| [place; 3]));
        let triangles =
            (0..skin.triangles().len() as u32).map(|it| (it, skin.level_set.mesh().corners(it)));
        for (number, corners) in vertices.chain(triangles) {
            numbers.entry(name(body, corners)).and_modify(|found| *found = Some(number));
        }
    }
    let carry = |contact: &Contact| {
        let obstacle = match contact.obstacle {
            Obstacle::Skin { weights, .. } => {
                let name = triangle(contact)?;
                Obstacle::Skin { body: name.0, triangle: numbers[&name]?, weights }
            }
            collider => collider,
        };
        let name = proxy(contact)?;
        Some(Contact { body: name.0, proxy: numbers[&name]?, obstacle, row: None, ..*contact })
    };
    let mut carried: Vec<Contact> = contacts.iter().filter_map(carry).collect();
    carried.sort_by_key(|contact| (contact.body, contact.proxy));
    carried
}
