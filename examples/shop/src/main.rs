//! Serves the shop until Ctrl-C.
//!
//! ```text
//! cargo run -p shop
//! curl localhost:3000/orders -H 'content-type: application/json' -d '{"card": "bob"}'
//! curl localhost:3000/orders
//! curl localhost:3000/items -X POST
//! curl localhost:3000/status
//! ```
//!
//! A new shop has 200 items. The card `alice` can pay for them all, and `bob` for two.
//!
//! | Variable | Default | |
//! |---|---|---|
//! | `SHOP_ADDRESS` | `127.0.0.1:3000` | where to listen |
//! | `SHOP_DATABASE` | `shop.db` | the SQLite file, created if missing |
//! | `SHOP_LOG` | `info` | `debug` also shows each admission, hold and release |

use std::env;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tracing::Level;

/// How long slow clients may keep the process alive once the shop has closed.
const GRACE: Duration = Duration::from_secs(5);

// One thread is enough for HTTP and the workflow: SQLite and plain ops have threads of their own.
#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let address = env::var("SHOP_ADDRESS").unwrap_or_else(|_| "127.0.0.1:3000".to_owned());
    let database = PathBuf::from(env::var_os("SHOP_DATABASE").unwrap_or_else(|| "shop.db".into()));
    let level = env::var("SHOP_LOG").map_or(Ok(Level::INFO), |level| level.parse()).context("bad SHOP_LOG")?;
    tracing_subscriber::fmt().with_max_level(level).with_writer(std::io::stderr).init();

    let listener = TcpListener::bind(&address).await.with_context(|| format!("cannot listen on {address}"))?;
    let (builder, pool) = shop::open(&database).await.with_context(|| format!("cannot open {}", database.display()))?;
    let shop = builder.start()?;
    println!("listening on http://{}", listener.local_addr()?);

    let (stop, stopped) = oneshot::channel::<()>();
    let server = axum::serve(listener, shop::router(shop.clone()));
    let server = tokio::spawn(server.with_graceful_shutdown(async { _ = stopped.await }).into_future());

    tokio::signal::ctrl_c().await?;
    drop(stop);
    shop::close(&shop, &pool).await?;
    match tokio::time::timeout(GRACE, server).await {
        Ok(served) => served??,
        Err(_) => tracing::warn!("hung up on slow clients"),
    }
    Ok(())
}
