//! A queue from which any entry can be removed in constant time.

const NONE: u32 = u32::MAX;

/// A doubly linked list in a vector. Vacant nodes are chained through `next`.
pub(crate) struct List<T> {
    nodes: Vec<Node<T>>,
    first: u32,
    last: u32,
    vacant: u32,
    len: usize,
}

struct Node<T> {
    value: Option<T>,
    previous: u32,
    next: u32,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { nodes: Vec::new(), first: NONE, last: NONE, vacant: NONE, len: 0 }
    }
}

impl<T> List<T> {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Adds `value` at the back, and gives its place. A place is reused after `remove`.
    #[inline]
    pub(crate) fn push(&mut self, value: T) -> u32 {
        let node = Node { value: Some(value), previous: self.last, next: NONE };
        let place = match self.nodes.get_mut(self.vacant as usize) {
            Some(vacant) => {
                let next_vacant = vacant.next;
                *vacant = node;
                std::mem::replace(&mut self.vacant, next_vacant)
            }
            None => {
                self.nodes.push(node);
                self.nodes.len() as u32 - 1
            }
        };
        *self.link_after(self.last) = place;
        self.last = place;
        self.len += 1;
        place
    }

    pub(crate) fn get(&self, place: u32) -> Option<&T> {
        self.nodes.get(place as usize)?.value.as_ref()
    }

    pub(crate) fn get_mut(&mut self, place: u32) -> Option<&mut T> {
        self.nodes.get_mut(place as usize)?.value.as_mut()
    }

    pub(crate) fn remove(&mut self, place: u32) -> Option<T> {
        let node = self.nodes.get_mut(place as usize)?;
        let value = node.value.take()?;
        let (previous, next) = (node.previous, node.next);
        node.next = std::mem::replace(&mut self.vacant, place);
        *self.link_after(previous) = next;
        match self.nodes.get_mut(next as usize) {
            Some(next) => next.previous = previous,
            None => self.last = previous,
        }
        self.len -= 1;
        Some(value)
    }

    pub(crate) fn front(&self) -> Option<&T> {
        self.get(self.first)
    }

    pub(crate) fn first_place(&self) -> Option<u32> {
        (self.first != NONE).then_some(self.first)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        let node = |place: u32| self.nodes.get(place as usize);
        std::iter::successors(node(self.first), move |at| node(at.next)).filter_map(|node| node.value.as_ref())
    }

    pub(crate) fn for_each_mut(&mut self, mut change: impl FnMut(&mut T)) {
        let mut place = self.first;
        while let Some(Node { value: Some(value), next, .. }) = self.nodes.get_mut(place as usize) {
            change(value);
            place = *next;
        }
    }

    fn link_after(&mut self, place: u32) -> &mut u32 {
        match self.nodes.get_mut(place as usize) {
            Some(node) => &mut node.next,
            None => &mut self.first,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::List;

    #[test]
    fn keeps_its_order_and_reuses_places() {
        let mut list = List::default();
        let places = ['a', 'b', 'c', 'd'].map(|name| list.push(name));
        assert_eq!(list.remove(places[1]), Some('b'));
        assert_eq!(list.remove(places[1]), None);
        assert_eq!(list.remove(places[3]), Some('d'));
        assert_eq!(list.push('e'), places[3]);
        assert_eq!(list.iter().collect::<String>(), "ace");
        assert_eq!([(); 4].map(|()| list.remove(list.first_place()?)), [Some('a'), Some('c'), Some('e'), None]);
        assert!(list.is_empty());
    }
}
