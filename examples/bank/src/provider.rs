//! A sandbox in place of a payment provider. As in a real one's, the amount picks the answer.

use std::future::pending;
use std::time::Duration;

use crate::model::{Failure, Transfer};

const LATENCY: Duration = Duration::from_millis(10);

/// Asks leave for a transfer. It moves no money, so it is safe to repeat or to abandon.
pub async fn authorize(transfer: Transfer, attempt: u32) -> Result<(), Failure> {
    tokio::time::sleep(LATENCY).await;
    match (transfer.cents % 100, attempt) {
        (97, _) => Err(Failure::Declined),
        (98, 0) | (99, _) => pending().await,
        _ => Ok(()),
    }
}
