//! The routes, and the status that each failure gets.

use std::io;

use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use futures_util::{StreamExt, stream};
use rao::ErrorKind;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use crate::model::{Failure, Transfer};
use crate::workflow::Bank;

pub fn router(bank: Bank) -> Router {
    Router::new()
        .route("/transfers", post(transfer))
        .route("/accounts/{id}", get(balance))
        .route("/accounts/{id}/statement", get(export))
        .route("/status", get(status))
        .with_state(bank)
}

async fn transfer(State(bank): State<Bank>, Json(transfer): Json<Transfer>) -> Result<StatusCode, Refusal> {
    bank.teller().transfer(transfer).await??;
    Ok(StatusCode::CREATED)
}

async fn balance(State(bank): State<Bank>, Path(account): Path<i64>) -> Result<Json<Value>, Refusal> {
    Ok(Json(json!({ "cents": bank.teller().balance(account).await?? })))
}

async fn export(State(bank): State<Bank>, Path(account): Path<i64>) -> Result<Response, Refusal> {
    let (client, mut chunks) = mpsc::channel(1);
    let case = bank.teller().export(account, client);
    // A refused call keeps its arguments in its error, so the channel closes only once the case has been awaited.
    let outcome = tokio::spawn(async { Ok::<(), Refusal>(case.await??) });
    let outcome = async { outcome.await.unwrap_or(Err(Refusal::INTERNAL)) };
    let Some(first) = chunks.recv().await else { return outcome.await.map(IntoResponse::into_response) };

    // Once the status is sent, only a broken body can tell the client that the rest will not come.
    let end = async { outcome.await.map(|()| Vec::new()).map_err(|refusal| io::Error::other(refusal.1)) };
    let rest = stream::poll_fn(move |task| chunks.poll_recv(task));
    let body = stream::iter([first]).chain(rest).map(Ok).chain(stream::once(end));
    Ok(([(header::CONTENT_TYPE, "text/csv")], Body::from_stream(body)).into_response())
}

async fn status(State(bank): State<Bank>) -> String {
    format!("{}\n", bank.snapshot())
}

struct Refusal(StatusCode, &'static str);

impl Refusal {
    const INTERNAL: Self = Self(StatusCode::INTERNAL_SERVER_ERROR, "internal error");
}

impl From<rao::Error> for Refusal {
    fn from(error: rao::Error) -> Self {
        match error.kind() {
            ErrorKind::Exhausted => Self(StatusCode::UNPROCESSABLE_ENTITY, "the statement is too large"),
            ErrorKind::Overloaded => Self(StatusCode::SERVICE_UNAVAILABLE, "too busy"),
            ErrorKind::ShuttingDown => Self(StatusCode::SERVICE_UNAVAILABLE, "shutting down"),
            _ => {
                eprintln!("{error}");
                Self::INTERNAL
            }
        }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Invalid => Self(StatusCode::UNPROCESSABLE_ENTITY, "it takes two accounts and a positive amount"),
            Failure::NoSuchAccount => Self(StatusCode::NOT_FOUND, "no such account"),
            Failure::IdTaken => Self(StatusCode::CONFLICT, "another transfer has this id"),
            Failure::TooLittleMoney => Self(StatusCode::PAYMENT_REQUIRED, "too little money"),
            Failure::Declined => Self(StatusCode::PAYMENT_REQUIRED, "declined"),
            Failure::ProviderDown => Self(StatusCode::BAD_GATEWAY, "the provider does not answer"),
            Failure::TimedOut => Self(StatusCode::GATEWAY_TIMEOUT, "timed out"),
            Failure::HungUp => Self(StatusCode::BAD_REQUEST, "hung up"),
            Failure::Database(cause) => {
                eprintln!("database: {cause}");
                Self(StatusCode::SERVICE_UNAVAILABLE, "the database failed; send the same request again")
            }
        }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}
