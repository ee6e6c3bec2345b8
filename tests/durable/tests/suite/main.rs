//! One suite, for memory, SQLite and PostgreSQL.

mod methods;
mod pitfalls;
