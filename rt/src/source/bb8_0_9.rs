//! bb8's pool as a [`Source`].
//!
//! bb8 lets go of a connection only if its manager calls it broken. So wrap yours in a [`Manager`], and declare
//! `pool Conn from rao::bb8_0_9::Pool<Yours>`:
//!
//! ```
//! async fn open<M: bb8::ManageConnection>(yours: M) -> Result<rao::bb8_0_9::Pool<M>, M::Error> {
//!     bb8::Pool::builder().max_size(8).build(rao::bb8_0_9::Manager(yours)).await
//! }
//! ```

use std::ops::{Deref, DerefMut};

use bb8::{ManageConnection, PooledConnection, RunError};

use super::Source;

/// A bb8 pool of the connections of `M`, which can discard one.
pub type Pool<M> = bb8::Pool<Manager<M>>;

/// Manages connections as `M` does, and also calls a discarded one broken.
#[derive(Clone, Debug)]
pub struct Manager<M>(pub M);

/// Dereferences to the connection that your manager made.
#[derive(Debug)]
pub struct Connection<C> {
    inner: C,
    is_discarded: bool,
}

impl<M: ManageConnection> ManageConnection for Manager<M> {
    type Connection = Connection<M::Connection>;
    type Error = M::Error;

    async fn connect(&self) -> Result<Self::Connection, M::Error> {
        Ok(Connection { inner: self.0.connect().await?, is_discarded: false })
    }

    fn is_valid(&self, conn: &mut Self::Connection) -> impl Future<Output = Result<(), M::Error>> + Send {
        self.0.is_valid(&mut conn.inner)
    }

    fn has_broken(&self, conn: &mut Self::Connection) -> bool {
        conn.is_discarded || self.0.has_broken(&mut conn.inner)
    }
}

impl<M: ManageConnection> Source for Pool<M> {
    type Item = PooledConnection<'static, Manager<M>>;
    type Error = RunError<M::Error>;

    fn size(&self) -> usize {
        self.config().max_size as usize
    }

    fn take(&self) -> impl Future<Output = Result<Self::Item, Self::Error>> + Send {
        self.get_owned()
    }

    fn discard(&self, mut item: Self::Item) {
        item.is_discarded = true;
    }
}

impl<C> Deref for Connection<C> {
    type Target = C;

    fn deref(&self) -> &C {
        &self.inner
    }
}

impl<C> DerefMut for Connection<C> {
    fn deref_mut(&mut self) -> &mut C {
        &mut self.inner
    }
}
