//! A web shop over SQLite, whose connections and stock are rao resources. Read `workflow.rs` first.

mod db;
mod http;
mod workflow;

use std::path::Path;

use anyhow::Context;
use sqlx::Connection;

pub use http::router;
pub use workflow::Shop;
use workflow::{ShopParts, ShopRemains};

/// How many requests may wait for a connection before more are turned away.
const MAX_WAITING: usize = 256;

/// Opens the database, creating it if need be, and hands the workflow its connections and stock.
pub async fn open(database: &Path) -> anyhow::Result<rao::Builder<Shop>> {
    let mut first = db::connect(database).await?;
    db::initialize(&mut first).await?;
    let unsold = db::unsold_items(&mut first).await?;
    let parts = ShopParts { db_conn: vec![first, db::connect(database).await?], shelf_item: unsold };
    Ok(Shop::builder(parts).max_waiting(MAX_WAITING).run_on_tokio())
}

/// Refuses the queued requests, lets the running ones end, and closes the connections.
pub async fn close(shop: &Shop) -> anyhow::Result<()> {
    let ShopRemains { db_conn, shelf_item } = shop.shutdown_async().await.context("the shop is closed already")?;
    let connections = db_conn.len();
    for conn in db_conn {
        conn.close().await?;
    }
    tracing::info!(connections, unsold = shelf_item.len(), "closed");
    Ok(())
}
