//! One suite, for memory, SQLite and PostgreSQL.

mod cases;
mod crashes;
mod deploys;
mod methods;
mod outages;
mod pitfalls;
mod pools;
mod processes;
mod setup;
mod stages;
mod tls;
mod ui;
mod values;
