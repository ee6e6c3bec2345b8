//! A map and a set in sorted vectors.
//!
//! Every user compiles this crate, unoptimised, before anything else of rao's can start. The standard
//! maps were a fifth of its code; these are small, and keep the order of messages fixed.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ops::{Index, Range};
use std::{slice, vec};

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Map<K, V>(Vec<(K, V)>);

#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Set<K>(Vec<K>);

/// Where the item is for which `compare` gives `Equal`, or else where it belongs.
fn search(len: usize, compare: &dyn Fn(usize) -> Ordering) -> Result<usize, usize> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = (low + high) / 2;
        match compare(middle) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Ok(middle),
            Ordering::Greater => high = middle,
        }
    }
    Err(low)
}

impl<K: Ord, V> Map<K, V> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    fn find<Q: Ord + ?Sized>(&self, key: &Q) -> Result<usize, usize>
    where
        K: Borrow<Q>,
    {
        let entries = &self.0[..];
        search(entries.len(), &|place| entries[place].0.borrow().cmp(key))
    }

    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        Some(&self.0[self.find(key).ok()?].1)
    }

    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        let place = self.find(key).ok()?;
        Some(&mut self.0[place].1)
    }

    pub fn first_mut(&mut self) -> Option<&mut V> {
        Some(&mut self.0.first_mut()?.1)
    }

    pub fn contains_key(&self, key: &K) -> bool {
        self.find(key).is_ok()
    }

    /// The value at `key`, which `make` gives if there is none yet.
    pub fn ensure(&mut self, key: K, make: impl FnOnce() -> V) -> &mut V {
        let found = self.find(&key);
        let (Ok(place) | Err(place)) = found;
        if found.is_err() {
            self.0.insert(place, (key, make()));
        }
        &mut self.0[place].1
    }

    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        match self.find(&key) {
            Ok(place) => return Some(std::mem::replace(&mut self.0[place].1, value)),
            Err(place) => self.0.insert(place, (key, value)),
        }
        None
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        Some(self.0.remove(self.find(key).ok()?).1)
    }

    pub fn pop_first(&mut self) -> Option<(K, V)> {
        if self.0.is_empty() { None } else { Some(self.0.remove(0)) }
    }

    fn places(&self, keys: &Range<K>) -> Range<usize> {
        let [Ok(start) | Err(start), Ok(end) | Err(end)] = [self.find(&keys.start), self.find(&keys.end)];
        start..end.max(start)
    }

    pub fn range(&self, keys: Range<K>) -> &[(K, V)] {
        &self.0[self.places(&keys)]
    }

    pub fn drain(&mut self, keys: &Range<K>) -> vec::Drain<'_, (K, V)> {
        self.0.drain(self.places(keys))
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        self.0.retain_mut(|(key, value)| keep(key, value));
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> slice::Iter<'_, (K, V)> {
        self.0.iter()
    }

    pub fn keys(&self) -> impl Iterator<Item = &K> + Clone {
        self.0.iter().map(|entry| &entry.0)
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.0.iter().map(|entry| &entry.1)
    }
}

impl<K: Ord> Set<K> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    fn find<Q: Ord + ?Sized>(&self, key: &Q) -> Result<usize, usize>
    where
        K: Borrow<Q>,
    {
        let keys = &self.0[..];
        search(keys.len(), &|place| keys[place].borrow().cmp(key))
    }

    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.find(key).is_ok()
    }

    /// Tells whether `key` is new.
    pub fn insert(&mut self, key: K) -> bool {
        let Err(place) = self.find(&key) else { return false };
        self.0.insert(place, key);
        true
    }

    /// Tells whether `key` was there.
    pub fn remove(&mut self, key: &K) -> bool {
        self.find(key).map(|place| self.0.remove(place)).is_ok()
    }

    pub fn pop_first(&mut self) -> Option<K> {
        if self.0.is_empty() { None } else { Some(self.0.remove(0)) }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> slice::Iter<'_, K> {
        self.0.iter()
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K> Default for Set<K> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Ord, V> Index<&K> for Map<K, V> {
    type Output = V;

    fn index(&self, key: &K) -> &V {
        self.get(key).expect("the key is in the map")
    }
}

impl<K: Ord, V> Extend<(K, V)> for Map<K, V> {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.insert(key, value);
        }
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for Map<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Self::new();
        map.extend(entries);
        map
    }
}

impl<K: Ord> Extend<K> for Set<K> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        for key in keys {
            self.insert(key);
        }
    }
}

impl<'a, K: Ord + Copy> Extend<&'a K> for Set<K> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        for &key in keys {
            self.insert(key);
        }
    }
}

impl<K: Ord> FromIterator<K> for Set<K> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        let mut set = Self::new();
        set.extend(keys);
        set
    }
}

impl<K, V> IntoIterator for Map<K, V> {
    type Item = (K, V);
    type IntoIter = vec::IntoIter<(K, V)>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, K, V> IntoIterator for &'a Map<K, V> {
    type Item = &'a (K, V);
    type IntoIter = slice::Iter<'a, (K, V)>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<K> IntoIterator for Set<K> {
    type Item = K;
    type IntoIter = vec::IntoIter<K>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, K> IntoIterator for &'a Set<K> {
    type Item = &'a K;
    type IntoIter = slice::Iter<'a, K>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::{Map, Set};

    #[test]
    fn they_agree_with_the_standard_ones() {
        let mut random = fastrand::Rng::with_seed(0);
        let (mut map, mut std_map, mut set, mut std_set) = (Map::new(), BTreeMap::new(), Set::new(), BTreeSet::new());
        for value in 0..10_000 {
            let key = random.u8(..40);
            let keys = key..key + random.u8(..5);
            match random.u8(..8) {
                0 => assert_eq!((map.remove(&key), set.remove(&key)), (std_map.remove(&key), std_set.remove(&key))),
                1 => assert_eq!((map.pop_first(), set.pop_first()), (std_map.pop_first(), std_set.pop_first())),
                2 => assert!(map.drain(&keys).eq(std_map.extract_if(keys.clone(), |_, _| true))),
                3 | 4 => assert_eq!(map.ensure(key, || value), std_map.entry(key).or_insert(value)),
                _ => assert_eq!(
                    (map.insert(key, value), set.insert(key)),
                    (std_map.insert(key, value), std_set.insert(key))
                ),
            }
            assert!(map.range(keys.clone()).iter().map(|(key, value)| (key, value)).eq(std_map.range(keys)));
            assert!(map.clone().into_iter().eq(std_map.clone()) && set.iter().eq(&std_set));
        }
    }
}
