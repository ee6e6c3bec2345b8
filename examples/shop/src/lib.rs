//! A web shop over SQLite, with a rao pool of connections and its stock as a resource. Read `workflow.rs` first.

mod db;
mod http;
mod workflow;

use std::path::Path;

use anyhow::Context;
use sqlx::SqlitePool;

pub use http::router;
pub use workflow::Shop;
use workflow::{ShopParts, ShopRemains};

/// How many requests may wait for a connection before more are turned away.
const MAX_WAITING: usize = 256;

/// Opens the database, creating it if need be, and hands the workflow its pool and its stock. Keep the pool only
/// for [`close`]: rao must be its one user.
pub async fn open(database: &Path) -> anyhow::Result<(rao::Builder<Shop>, SqlitePool)> {
    let pool = db::connect(database).await?;
    let mut conn = pool.acquire().await?;
    db::initialize(&mut conn).await?;
    let parts = ShopParts { db_conn: pool.clone(), shelf_item: db::unsold_items(&mut conn).await? };
    Ok((Shop::builder(parts).max_waiting(MAX_WAITING).run_on_tokio(), pool))
}

/// Refuses the requests that wait for stock, lets the others end, and closes the connections.
pub async fn close(shop: &Shop, pool: &SqlitePool) -> anyhow::Result<()> {
    let ShopRemains { shelf_item } = shop.shutdown_async().await.context("the shop is closed already")?;
    let connections = pool.size();
    pool.close().await;
    tracing::info!(connections, unsold = shelf_item.len(), "closed");
    Ok(())
}
