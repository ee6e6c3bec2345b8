//! A prepared query on PostgreSQL, through deadpool-postgres alone and through rao over the same pool.

use deadpool_postgres::{Config, Object, Pool, PoolConfig, PoolError, tokio_postgres::NoTls};
use figures::Failure;

use crate::load;
use crate::shapes::CONNECTIONS;

const CLIENTS: u64 = 64;

rao::rao! {
    workflow Queries {
        pool Conn from Pool;

        async op query(conn: &Conn, n: u64) -> Result<u64, PoolError> { successor(conn, n).await }

        actor Db {
            owns Conn^1..;

            pub fn ask(n: u64) -> Result<u64, PoolError> { with conn = hold Conn? { query(&conn, n) } }
        }
    }
}

async fn successor(conn: &Object, n: u64) -> Result<u64, PoolError> {
    let statement = conn.prepare_cached("select $1::int8 + 1").await?;
    Ok(conn.query_one(&statement, &[&n.cast_signed()]).await?.get::<_, i64>(0).cast_unsigned())
}

pub fn url() -> Option<String> {
    std::env::var("DATABASE_URL").ok()
}

/// With every connection open.
async fn pool() -> Result<Pool, Failure> {
    let url = Some(url().ok_or("`DATABASE_URL` is not set")?);
    let pool = Config { url, pool: Some(PoolConfig::new(CONNECTIONS)), ..Config::new() }.create_pool(None, NoTls)?;
    let mut open = Vec::new();
    for _ in 0..CONNECTIONS {
        open.push(pool.get().await?);
    }
    Ok(pool)
}

pub async fn with_rao() -> Result<f64, Failure> {
    let flow = Queries::builder(QueriesParts { db_conn: pool().await? }).run_on_tokio().start()?;
    let flow: &Queries = Box::leak(Box::new(flow));
    Ok(load::rate(load::clients(CLIENTS, move |n| async move { flow.db().ask(n).await.unwrap().unwrap() })).await)
}

pub async fn alone() -> Result<f64, Failure> {
    let pool: &Pool = Box::leak(Box::new(pool().await?));
    let request = move |n| async move { successor(&pool.get().await.unwrap(), n).await.unwrap() };
    Ok(load::rate(load::clients(CLIENTS, request)).await)
}
