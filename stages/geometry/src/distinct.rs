//! Sets as sorted lists, which is how indices are kept wherever their order affects a result.

/// In ascending order, without repeats.
pub fn distinct<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort_unstable();
    items.dedup();
    items
}
