//! Nodes: their leases, what becomes of a dead one's cases, and what each should do next.

use crate::durable::Moment;
use crate::durable::batch::{Batch, Rows, send};

/// Gives the new node's number, unless a live node has another size for one of `pools`.
pub(in crate::durable) async fn join(batch: &Batch, lease: i64, pools: &[(String, i64)]) -> Result<i64, String> {
    reap(batch).await;
    let sizes = "SELECT pool, size FROM rao_pools JOIN rao_nodes ON node = number WHERE workflow = $1";
    for mut row in send!(batch, sizes, batch.workflow).await {
        let (name, theirs) = (row.text(), row.int());
        if let Some((_, ours)) = pools.iter().find(|(pool, size)| *pool == name && *size != theirs) {
            return Err(format!(
                "the shared pool `{name}` has size {ours} here, but {theirs} on a node that is running, or died less than a lease ago"
            ));
        }
    }
    let insert = "INSERT INTO rao_nodes (workflow, expires_at) VALUES ($1, {now} + $2) RETURNING number";
    let node = send!(batch, insert, batch.workflow, lease).one().await.map_or(0, |mut row| row.int());
    for (pool, size) in pools {
        send!(batch, "INSERT INTO rao_pools (node, pool, size) VALUES ($1, $2, $3)", node, &**pool, *size);
    }
    Ok(node)
}

/// Gives no row if another node has taken this one for dead.
pub(in crate::durable) fn renew(batch: &Batch, lease: i64) -> Rows<'_> {
    send!(batch, "UPDATE rao_nodes SET expires_at = {now} + $2 WHERE number = $1 RETURNING number", batch.node, lease)
}

/// Frees all that the nodes whose leases have lapsed had.
pub(in crate::durable) async fn reap(batch: &Batch) {
    let dead =
        "SELECT number FROM rao_nodes WHERE workflow = $1 AND expires_at <= {now} AND number <> $2 {skip_locked}";
    for mut row in send!(batch, dead, batch.workflow, batch.node).await {
        evict(batch, row.int(), true);
    }
}

pub(in crate::durable) fn evict(batch: &Batch, node: i64, has_crashed: bool) {
    send!(batch, "DELETE FROM rao_nodes WHERE number = $1", node);
    // After a third death in a row they start apart, so that the one at fault is less likely to take others with it.
    let free = "UPDATE rao_cases SET owner = NULL, crashes = crashes + $2,
            wake_at = {now} + CASE WHEN crashes >= 2 THEN $2 * (number % (11 + crashes)) * 50000 ELSE 0 END
        WHERE owner = $1";
    send!(batch, free, node, i64::from(has_crashed));
    send!(batch, "DELETE FROM rao_holds WHERE node = $1", node);
    send!(batch, "DELETE FROM rao_pools WHERE node = $1", node);
    send!(batch, "DELETE FROM rao_news WHERE node NOT IN (SELECT number FROM rao_nodes)");
    batch.rings.set(true);
}

pub(in crate::durable) struct Outlook {
    pub(in crate::durable) now: Moment,
    /// When the first lease of another node lapses.
    pub(in crate::durable) next_lapse: Option<Moment>,
    pub(in crate::durable) has_news: bool,
    /// When the first case of one of the node's methods is due.
    pub(in crate::durable) next_due: Option<Moment>,
}

/// It writes nothing, so that idle nodes do not keep one another busy.
pub(in crate::durable) async fn look(batch: &Batch, methods: impl Iterator<Item = &str>) -> Outlook {
    let first = "SELECT wake_at FROM rao_cases WHERE workflow = $1 AND method = $2 AND wake_at IS NOT NULL
        ORDER BY wake_at LIMIT 1";
    let firsts = Vec::from_iter(methods.map(|method| send!(batch, first, batch.workflow, method)));
    let others = "SELECT {now}, MIN(expires_at), (SELECT node FROM rao_news WHERE node = $2 LIMIT 1)
        FROM rao_nodes WHERE workflow = $1 AND number <> $2";
    let mut outlook = Outlook { now: 0, next_lapse: None, has_news: false, next_due: None };
    if let Some(mut row) = send!(batch, others, batch.workflow, batch.node).one().await {
        (outlook.now, outlook.next_lapse, outlook.has_news) = (row.int(), row.maybe_int(), row.maybe_int().is_some());
    }
    for first in firsts {
        outlook.next_due = first.one().await.map(|mut row| row.int()).into_iter().chain(outlook.next_due).min();
    }
    outlook
}

/// Has `node` look at the case `id`, unless it is gone.
pub(super) fn tell(batch: &Batch, node: i64, id: &str) {
    send!(batch, "INSERT INTO rao_news (node, id) SELECT number, $2 FROM rao_nodes WHERE number = $1", node, id);
    batch.rings.set(true);
}

/// Takes the ids that this node has been told to look at.
pub(in crate::durable) async fn news(batch: &Batch) -> Vec<String> {
    let rows = send!(batch, "DELETE FROM rao_news WHERE node = $1 RETURNING id", batch.node).await;
    rows.into_iter().map(|mut row| row.text()).collect()
}
