//! The same case of three stages, in the dbos crate.

use dbos::{Config, DBOS, RunOptions};
use figures::Failure;
use tokio::runtime::Runtime;

use crate::{clients, site};

async fn three(mut number: u64) -> dbos::Result<u64> {
    for name in ["one", "two", "three"] {
        number = dbos::step(name, move || async move { dbos::Result::Ok(number + 1) }).await?;
    }
    Ok(number)
}

/// `is_wide` gives it a connection for each client, beside its default ten.
pub fn cases(schema: &str, clients: u64, is_wide: bool) -> Result<f64, Failure> {
    let mut config = Config::new("bench", site::server()?);
    (config.schema, config.app_version) = (schema.to_owned(), Some("1".to_owned()));
    config.max_connections += if is_wide { u32::try_from(clients)? } else { 0 };
    let (runtime, dbos) = (Runtime::new()?, DBOS::new(config));
    let workflow = dbos.register_workflow("three", three)?;
    runtime.block_on(dbos.launch())?;
    let rate = clients::rate(&runtime, clients, move |id, number| {
        let workflow = workflow.clone();
        async move { workflow.run_with(number, RunOptions { workflow_id: Some(&id), ..Default::default() }).await.unwrap() }
    });
    runtime.block_on(dbos.shutdown());
    Ok(rate)
}
