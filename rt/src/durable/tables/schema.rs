//! The tables. They are a stored format: a later version is one more entry in `MIGRATIONS`.

use crate::durable::batch::{Batch, send};

const MIGRATIONS: [&[&str]; 1] = [&[
    "CREATE TABLE rao_schema (version BIGINT NOT NULL)",
    "CREATE TABLE rao_nodes (number {serial}, workflow TEXT NOT NULL, expires_at BIGINT NOT NULL)",
    "CREATE TABLE rao_cases (
        number {serial},
        workflow TEXT NOT NULL,
        id TEXT NOT NULL,
        method TEXT NOT NULL,
        request TEXT NOT NULL, -- the arguments of the call
        nonce TEXT NOT NULL, -- what its step ids are made from
        state TEXT NOT NULL, -- running, waiting, finished or set aside
        owner BIGINT,
        wake_at BIGINT, -- when a node should claim it
        epoch BIGINT NOT NULL DEFAULT 0, -- how many tail calls it has made
        arguments TEXT, -- those of the last
        crashes BIGINT NOT NULL DEFAULT 0, -- since it last got on
        messages BIGINT NOT NULL DEFAULT 0, -- counts its signals and cancels
        cancel_place BIGINT,
        cancelled_at BIGINT,
        watchers TEXT NOT NULL, -- the nodes to tell of its end, each between commas
        outcome TEXT, -- its result, or why it is set aside
        fault TEXT,
        created_at BIGINT NOT NULL,
        ended_at BIGINT,
        UNIQUE (workflow, id))",
    "CREATE INDEX rao_cases_due ON rao_cases (workflow, method, wake_at) WHERE wake_at IS NOT NULL",
    "CREATE INDEX rao_cases_owned ON rao_cases (owner) WHERE owner IS NOT NULL",
    "CREATE INDEX rao_cases_ended ON rao_cases (workflow, ended_at) WHERE ended_at IS NOT NULL",
    "CREATE INDEX rao_cases_listed ON rao_cases (state, workflow, id)",
    "CREATE TABLE rao_records (
        case_number BIGINT NOT NULL,
        kind TEXT NOT NULL,
        name TEXT NOT NULL,
        round BIGINT NOT NULL,
        place BIGINT NOT NULL,
        outcome TEXT NOT NULL,
        value TEXT NOT NULL,
        dues TEXT, -- the obligations that a stage gave and took
        recorded_at BIGINT NOT NULL,
        PRIMARY KEY (case_number, kind, name, round))",
    "CREATE TABLE rao_signals (
        case_number BIGINT NOT NULL,
        place BIGINT NOT NULL,
        name TEXT NOT NULL,
        value TEXT NOT NULL,
        sent_at BIGINT NOT NULL,
        PRIMARY KEY (case_number, place))",
    "CREATE TABLE rao_news (node BIGINT NOT NULL, id TEXT NOT NULL)",
    "CREATE INDEX rao_news_for ON rao_news (node)",
    "CREATE TABLE rao_pools (node BIGINT NOT NULL, pool TEXT NOT NULL, size BIGINT NOT NULL, PRIMARY KEY (node, pool))",
    "CREATE TABLE rao_holds (
        number {serial},
        workflow TEXT NOT NULL,
        pool TEXT NOT NULL, -- with its key, if it has one
        amount BIGINT NOT NULL,
        node BIGINT NOT NULL,
        ticket BIGINT NOT NULL,
        UNIQUE (node, ticket))",
    "CREATE INDEX rao_holds_queued ON rao_holds (workflow, pool, number)",
]];

/// Brings the tables up to this release's version. Its lock lasts until the commit, so nodes join one by one.
pub(in crate::durable) async fn migrate(batch: &Batch) -> Result<(), String> {
    send!(batch, "SELECT {lock}", "rao");
    // One value that it refused would fail every transaction of its node from then on.
    let encoding = send!(batch, "SELECT {encoding}").one().await.map(|mut row| row.text()).unwrap_or_default();
    if !["UTF8", "SQL_ASCII"].contains(&&*encoding) {
        return Err(format!("its database has the encoding {encoding}, which cannot store every text; it needs UTF8"));
    }
    let mut version = 0;
    if send!(batch, "SELECT name FROM ({tables}) AS tables WHERE name = 'rao_schema'").one().await.is_some() {
        version = send!(batch, "SELECT version FROM rao_schema").one().await.map_or(0, |mut row| row.int());
    }
    let newest = MIGRATIONS.len() as i64;
    if !(0..=newest).contains(&version) {
        return Err(format!(
            "its database has version {version} of rao's schema, and this release knows none past {newest}; upgrade rao"
        ));
    }
    if version < newest {
        for statement in MIGRATIONS[version as usize..].iter().copied().flatten() {
            send!(batch, statement).await;
        }
        send!(batch, "DELETE FROM rao_schema");
        send!(batch, "INSERT INTO rao_schema (version) VALUES ($1)", newest);
    }
    Ok(())
}
