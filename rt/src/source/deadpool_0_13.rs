//! deadpool's managed pool as a source.

use deadpool::managed::{Manager, Object, Pool, PoolError};

use super::Source;

impl<M: Manager<Error: 'static> + 'static> Source for Pool<M> {
    type Item = Object<M>;
    type Error = PoolError<M::Error>;

    #[expect(clippy::misnamed_getters, reason = "deadpool's `size` counts only what it has made so far")]
    fn size(&self) -> usize {
        self.status().max_size
    }

    fn take(&self) -> impl Future<Output = Result<Self::Item, Self::Error>> + Send {
        self.get()
    }

    fn discard(&self, item: Self::Item) {
        drop(Object::take(item));
    }
}
