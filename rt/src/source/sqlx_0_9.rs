//! sqlx's pool as a source.

use sqlx::pool::PoolConnection;
use sqlx::{Database, Error, Pool};

use super::Source;

impl<DB: Database> Source for Pool<DB> {
    type Item = PoolConnection<DB>;
    type Error = Error;

    fn size(&self) -> usize {
        self.options().get_max_connections() as usize
    }

    fn take(&self) -> impl Future<Output = Result<Self::Item, Error>> + Send {
        self.acquire()
    }

    fn discard(&self, item: Self::Item) {
        // A polite close would keep its place in the pool while it waits for a server that may be stuck.
        drop(item.detach());
    }
}
