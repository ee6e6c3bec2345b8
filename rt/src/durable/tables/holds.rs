//! Shared pools. Each hold is a row in its pool's queue, and is granted once it and those before it fit.
//! Rows only ever leave from ahead of it, so a grant needs no write.

use crate::durable::batch::{Batch, send};

/// The lock makes the numbers of a pool's rows rise in the order of their commits.
pub(in crate::durable) fn file(batch: &Batch, ticket: i64, pool: &str, amount: i64) {
    send!(batch, "SELECT {lock}", &*format!("rao {} {pool}", batch.workflow));
    let insert = "INSERT INTO rao_holds (workflow, pool, amount, node, ticket) VALUES ($1, $2, $3, $4, $5)
        ON CONFLICT (node, ticket) DO NOTHING";
    send!(batch, insert, batch.workflow, pool, amount, batch.node, ticket);
}

pub(in crate::durable) fn free(batch: &Batch, ticket: i64) {
    send!(batch, "DELETE FROM rao_holds WHERE node = $1 AND ticket = $2", batch.node, ticket);
    batch.rings.set(true);
}

/// This node's tickets that fit in `pool`.
pub(in crate::durable) async fn granted(batch: &Batch, pool: &str, size: i64) -> Vec<i64> {
    let front = "SELECT amount, node, ticket FROM rao_holds WHERE workflow = $1 AND pool = $2 ORDER BY number LIMIT $3";
    let (mut left, mut tickets) = (size, Vec::new());
    for mut row in send!(batch, front, batch.workflow, pool, size).await {
        left -= row.int();
        if left < 0 {
            break;
        }
        tickets.extend((row.int() == batch.node).then(|| row.int()));
    }
    tickets
}
