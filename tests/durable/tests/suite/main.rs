//! One suite, for memory, SQLite and PostgreSQL.

// Generated code allows no lint that a user may have forbidden.
#![forbid(unused_imports)]

mod cases;
mod crashes;
mod deploys;
mod fixture;
#[forbid(unused_mut)]
mod forms;
mod grades;
mod limits;
#[forbid(unused_mut)]
mod methods;
mod outages;
mod pitfalls;
#[forbid(unused_mut)]
mod pools;
mod processes;
mod setup;
mod stages;
mod tls;
mod ui;
mod values;
mod wire;
