//! One suite, run on the pool of each crate. A connection counts its own uses, which tells a new one from an old.

#![cfg(test)]

mod counters;
mod suite;

mod on_bb8 {
    use crate::counters::{Counter, Counters};

    type Pool = rao::bb8_0_9::Pool<Counters>;

    async fn pool(size: u32, is_up: bool) -> Pool {
        let mut builder = bb8::Pool::builder().max_size(size);
        if !is_up {
            builder = builder.connection_timeout(std::time::Duration::from_millis(1));
        }
        builder.build(rao::bb8_0_9::Manager(Counters { is_up })).await.unwrap()
    }

    async fn count_use(conn: &mut Counter) -> u32 {
        conn.count_use()
    }

    crate::suite::suite!();
}

mod on_deadpool {
    use crate::counters::{Counter, Counters};

    type Pool = deadpool::managed::Pool<Counters>;

    async fn pool(size: u32, is_up: bool) -> Pool {
        Pool::builder(Counters { is_up }).max_size(size as usize).build().unwrap()
    }

    async fn count_use(conn: &mut Counter) -> u32 {
        conn.count_use()
    }

    crate::suite::suite!();
}

mod on_sqlx {
    use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
    use sqlx::{SqliteConnection, SqlitePool as Pool};

    async fn pool(size: u32, is_up: bool) -> Pool {
        // Each connection to `:memory:` has a database of its own.
        let options = SqliteConnectOptions::new().filename(if is_up { ":memory:" } else { "missing/folder.db" });
        SqlitePoolOptions::new().max_connections(size).connect_lazy_with(options)
    }

    async fn count_use(conn: &mut SqliteConnection) -> u32 {
        let count = "CREATE TABLE IF NOT EXISTS uses (id INTEGER PRIMARY KEY); INSERT INTO uses DEFAULT VALUES";
        sqlx::query(count).execute(conn).await.unwrap().last_insert_rowid() as u32
    }

    crate::suite::suite!();
}
