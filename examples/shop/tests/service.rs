//! The shop as its clients and its operator see it.
//!
//! To have requests pile up, a test takes SQLite's write lock: no purchase can end until it lets go.

#![cfg(unix)]

mod support;

use std::path::PathBuf;

use serde_json::Value;
use sqlx::{Connection, Executor};
use support::{Request, Server, connect, shop_command};
use tempfile::TempDir;

fn new_database() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let database = folder.path().join("shop.db");
    (folder, database)
}

fn failure(status: u16, message: &str) -> (u16, String) {
    (status, format!(r#"{{"error":"{message}"}}"#))
}

#[tokio::test]
async fn two_hundred_requests_at_once_are_all_accounted_for() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    let mut conn = connect(&database).await;

    let lock = conn.begin_with("BEGIN IMMEDIATE").await.unwrap();
    let card = |client: usize| if client.is_multiple_of(4) { "nobody" } else { "alice" };
    let requests: Vec<(usize, Request)> = (0..200).map(|client| (client, server.buy(card(client)))).collect();
    server.wait_for_status("2 of 2 out, 198 waiting");
    let (leaving, staying): (Vec<_>, Vec<_>) = requests.into_iter().partition(|(client, _)| client.is_multiple_of(5));
    leaving.into_iter().for_each(|(_, request)| request.hang_up());
    lock.rollback().await.unwrap();

    let mut receipts: Vec<Value> = Vec::new();
    for (client, request) in staying {
        let (status, body) = request.response();
        if card(client) == "alice" {
            assert_eq!(status, 201, "{body}");
            receipts.push(serde_json::from_str(&body).unwrap());
        } else {
            assert_eq!((status, body), failure(402, "card declined"));
        }
    }
    let status = server.wait_for_status("0 running, 0 waiting");
    let expected = "cases: 0 running, 0 waiting, 200 finished, 0 failed, 0 refused\n\
                    Shelf.Item: 50 in store, 0 reserved\n\
                    Db.Conn: 0 of 2 out, 0 waiting, 198 waits of ";
    assert!(status.starts_with(expected), "{status}");

    // The 30 paying clients that hung up have their orders too.
    let orders: Vec<Value> = serde_json::from_str(&server.get("/orders")).unwrap();
    assert_eq!((receipts.len(), orders.len()), (120, 150));
    assert!(receipts.iter().all(|receipt| orders.contains(receipt)));
    let books = "SELECT count(DISTINCT item), (SELECT cents FROM cards WHERE name = 'alice') FROM orders";
    let (sold, cents): (i64, i64) = sqlx::query_as(books).fetch_one(&mut conn).await.unwrap();
    assert_eq!((sold, cents), (150, 1_000_000 - 150 * 500));

    server.interrupt();
    let (_, log) = server.wait_for_exit();
    assert_eq!(log.matches("shipped").count(), 150);
    assert!(log.contains("closed connections=2 unsold=50"), "{log}");
}

#[tokio::test]
async fn ctrl_c_finishes_running_purchases_refuses_queued_ones_and_closes_the_database() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    let mut conn = connect(&database).await;

    let lock = conn.begin_with("BEGIN IMMEDIATE").await.unwrap();
    // Those that wait for a connection have their item, and count as running. The last waits for stock.
    let running: Vec<Request> = (0..200).map(|_| server.buy("alice")).collect();
    server.wait_for_status("200 running");
    let queued = server.buy("alice");
    server.wait_for_status("200 running, 1 waiting");
    server.interrupt();
    assert_eq!(queued.response(), failure(503, "shutting down"));
    lock.rollback().await.unwrap();
    assert_eq!(running.into_iter().map(|request| request.response().0).collect::<Vec<u16>>(), [201; 200]);

    let (exit, log) = server.wait_for_exit();
    assert!(exit.success(), "{exit}: {log}");
    assert!(log.contains("closed connections=2 unsold=0"), "{log}");
    assert!(log.contains(r#"request{method=POST path="/orders"}:case{workflow="Shop" entry=Sales.buy"#), "{log}");
}

#[test]
fn ctrl_c_leaves_no_write_ahead_log() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    assert_eq!(server.buy("alice").response().0, 201);
    // SQLite deletes this file when the last connection is closed, and not when a process just exits.
    let write_ahead_log = database.with_extension("db-wal");
    assert!(write_ahead_log.exists());
    server.interrupt();
    assert!(server.wait_for_exit().0.success());
    assert!(!write_ahead_log.exists());
}

#[test]
fn a_crash_loses_neither_stock_nor_orders_nor_payments() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    assert_eq!(server.buy("bob").response(), (201, r#"{"id":1,"item":1,"card":"bob"}"#.to_owned()));
    drop(server);

    let server = Server::start(&database);
    assert!(server.get("/status").contains("Shelf.Item: 199 in store"));
    assert_eq!(server.buy("bob").response().0, 201);
    assert_eq!(server.buy("bob").response(), failure(402, "card declined"));
    assert_eq!(server.get("/orders"), r#"[{"id":1,"item":1,"card":"bob"},{"id":2,"item":2,"card":"bob"}]"#);
}

#[test]
fn a_shop_that_sold_out_starts_again_and_can_be_restocked() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    let requests: Vec<Request> = (0..210).map(|_| server.buy("alice")).collect();
    let unserved: Vec<_> = requests.into_iter().map(Request::response).filter(|(status, _)| *status != 201).collect();
    assert_eq!(unserved, vec![failure(409, "sold out"); 10]);
    drop(server);

    let server = Server::start(&database);
    assert_eq!(server.buy("alice").response(), failure(409, "sold out"));
    assert_eq!(server.send("POST", "/items", "").response().0, 201);
    assert_eq!(server.buy("alice").response(), (201, r#"{"id":201,"item":201,"card":"alice"}"#.to_owned()));
}

#[tokio::test]
async fn a_full_queue_turns_requests_away() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    let mut conn = connect(&database).await;
    let _lock = conn.begin_with("BEGIN IMMEDIATE").await.unwrap();
    let _purchases = [server.buy("alice"), server.buy("alice")];
    server.wait_for_status("2 of 2 out");
    let _listings: Vec<Request> = (0..256).map(|_| server.send("GET", "/orders", "")).collect();
    server.wait_for_status("2 of 2 out, 256 waiting");
    assert_eq!(server.buy("alice").response(), failure(503, "too busy"));
}

#[tokio::test]
async fn a_database_error_takes_neither_the_money_nor_the_item() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    let mut conn = connect(&database).await;
    conn.execute("CREATE TRIGGER fault BEFORE INSERT ON orders BEGIN SELECT raise(ABORT, 'fault'); END").await.unwrap();
    assert_eq!(server.buy("bob").response(), failure(500, "internal error"));
    assert!(server.get("/status").contains("Shelf.Item: 200 in store"));

    conn.execute("DROP TRIGGER fault").await.unwrap();
    assert_eq!(["bob"; 3].map(|card| server.buy(card).response().0), [201, 201, 402]);
}

#[test]
fn a_malformed_purchase_starts_no_case() {
    let (_folder, database) = new_database();
    let server = Server::start(&database);
    assert_eq!(["{", "{}"].map(|body| server.send("POST", "/orders", body).response().0), [400, 422]);
    assert!(server.get("/status").contains("0 finished, 0 failed, 0 refused"));
}

#[test]
fn a_database_that_cannot_be_opened_is_named() {
    let (folder, _) = new_database();
    let database = folder.path().join("missing/shop.db");
    let output = shop_command(&database).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success());
    assert!(message.contains(&format!("cannot open {}", database.display())), "{message}");
}
