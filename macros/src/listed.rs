//! Collecting into a vector, with less to compile.

pub trait Listed: Iterator + Sized {
    /// As `collect`, without the dozen functions that it brings for each type of iterator.
    fn list(self) -> Vec<Self::Item> {
        let mut list = Vec::new();
        for item in self {
            list.push(item);
        }
        list
    }
}

impl<I: Iterator> Listed for I {}
