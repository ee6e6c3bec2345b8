//! Serves the bank until Ctrl-C. Read `workflow.rs` first.

mod db;
mod http;
mod model;
mod provider;
mod workflow;

use std::env;
use std::time::Duration;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::sync::oneshot;

use workflow::{Bank, BankParts};

/// How many bytes of statements may be in memory at once.
const EXPORT_BUDGET: usize = 16 << 20;
/// How many requests may wait for one pool before more are turned away.
const MAX_WAITING: usize = 1024;
/// How long slow clients may keep the process alive once the bank has closed.
const GRACE: Duration = Duration::from_secs(5);

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let url = env::var("DATABASE_URL").context("set DATABASE_URL; `.ci/postgres start` prints one")?;
    let address = env::var("BANK_ADDRESS").unwrap_or_else(|_| "127.0.0.1:3000".to_owned());

    let listener = TcpListener::bind(&address).await.with_context(|| format!("cannot listen on {address}"))?;
    let pool = db::open(&url).await.context("cannot open the database at DATABASE_URL")?;
    let parts = BankParts { db_conn: pool, memory_byte: EXPORT_BUDGET };
    let bank = Bank::builder(parts).max_waiting(MAX_WAITING).run_on_tokio().start()?;
    println!("listening on http://{}", listener.local_addr()?);

    let (stop, stopped) = oneshot::channel::<()>();
    let server = axum::serve(listener, http::router(bank.clone()));
    let server = tokio::spawn(server.with_graceful_shutdown(async { _ = stopped.await }).into_future());

    tokio::signal::ctrl_c().await?;
    drop(stop);
    bank.shutdown_async().await;
    if let Ok(served) = tokio::time::timeout(GRACE, server).await {
        served??;
    }
    Ok(())
}
