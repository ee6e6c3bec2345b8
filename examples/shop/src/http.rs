//! The routes, and the status that each failure gets.
//!
//! When a client hangs up, axum drops its handler. That stops nothing: the case runs to its end, so
//! no purchase is left half made.

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use rao::ErrorKind;
use serde::Deserialize;
use serde_json::json;
use tracing::Instrument;

use crate::db::{Order, Unpaid};
use crate::workflow::Shop;

/// The shop's HTTP interface.
pub fn router(shop: Shop) -> Router {
    Router::new()
        .route("/orders", post(buy).get(orders))
        .route("/items", post(restock))
        .route("/status", get(status))
        .layer(middleware::from_fn(in_request_span))
        .with_state(shop)
}

/// rao makes each case's span a child of this one.
async fn in_request_span(request: Request, next: Next) -> Response {
    let span = tracing::info_span!("request", method = %request.method(), path = request.uri().path());
    next.run(request).instrument(span).await
}

#[derive(Deserialize)]
struct Purchase {
    card: String,
}

async fn buy(State(shop): State<Shop>, Json(purchase): Json<Purchase>) -> Result<(StatusCode, Json<Order>), Failure> {
    let order = shop.sales().buy(purchase.card).await??;
    Ok((StatusCode::CREATED, Json(order)))
}

async fn orders(State(shop): State<Shop>) -> Result<Json<Vec<Order>>, Failure> {
    Ok(Json(shop.office().orders().await??))
}

async fn restock(State(shop): State<Shop>) -> Result<StatusCode, Failure> {
    shop.office().restock().await??;
    Ok(StatusCode::CREATED)
}

/// Needs no connection, so it answers however long the queue is.
async fn status(State(shop): State<Shop>) -> String {
    format!("{}\n", shop.snapshot())
}

struct Failure(StatusCode, &'static str);

impl Failure {
    /// The cause goes to the log, not to the client.
    fn internal(error: &dyn std::error::Error) -> Self {
        tracing::error!(%error, "request failed");
        Self(StatusCode::INTERNAL_SERVER_ERROR, "internal error")
    }
}

impl From<rao::Error> for Failure {
    fn from(error: rao::Error) -> Self {
        match error.kind() {
            // Connections always come back, so only stock can run out.
            ErrorKind::Exhausted => Self(StatusCode::CONFLICT, "sold out"),
            ErrorKind::Overloaded => Self(StatusCode::SERVICE_UNAVAILABLE, "too busy"),
            ErrorKind::ShuttingDown => Self(StatusCode::SERVICE_UNAVAILABLE, "shutting down"),
            _ => Self::internal(&error),
        }
    }
}

impl From<sqlx::Error> for Failure {
    fn from(error: sqlx::Error) -> Self {
        Self::internal(&error)
    }
}

impl From<Unpaid> for Failure {
    fn from(why: Unpaid) -> Self {
        match why {
            Unpaid::Declined => Self(StatusCode::PAYMENT_REQUIRED, "card declined"),
            Unpaid::Database(error) => error.into(),
        }
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}
