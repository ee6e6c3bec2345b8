//! An empty schema or file, which is gone again when it is dropped.

use std::process::Command;

use figures::Failure;
use tempfile::TempDir;

pub struct Site {
    pub url: String,
    /// Empty for SQLite.
    pub schema: String,
    folder: Option<TempDir>,
}

pub fn server() -> Result<String, Failure> {
    Ok(std::env::var("DATABASE_URL").map_err(|_| crate::USAGE)?)
}

fn psql(url: &str, sql: &str) -> Result<String, Failure> {
    let output = Command::new("psql").args([url, "-XqAt", "-v", "ON_ERROR_STOP=1", "-c", sql]).output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

impl Site {
    pub fn sqlite() -> Result<Self, Failure> {
        let folder = tempfile::tempdir()?;
        let url = format!("sqlite:{}", folder.path().join("cases.db").display());
        Ok(Self { url, schema: String::new(), folder: Some(folder) })
    }

    pub fn postgres(name: &str) -> Result<Self, Failure> {
        let (server, schema) = (server()?, format!("rao_bench_{name}_{}", std::process::id()));
        // rao would turn the first on for itself, and dbos would not.
        if psql(&server, "SELECT current_setting('synchronous_commit'), current_setting('fsync')")? != "on|on" {
            return Err("the server must have `synchronous_commit` and `fsync` on".into());
        }
        psql(&server, &format!("CREATE SCHEMA {schema}"))?;
        let joint = if server.contains('?') { '&' } else { '?' };
        Ok(Self { url: format!("{server}{joint}options=-csearch_path%3D{schema}"), schema, folder: None })
    }

    /// Copies each sleeping case, with its records, until there are `times` as many.
    pub fn multiply_cases(&self, times: u64) -> Result<(), Failure> {
        let copy = format!(
            "WITH copies AS (
                INSERT INTO rao_cases (workflow, id, method, request, nonce, state, wake_at, watchers, created_at)
                SELECT workflow, id || '-' || copy, method, request, nonce, state, wake_at + copy, watchers, created_at
                FROM generate_series(2, {times}) AS copy, rao_cases RETURNING number, id)
            INSERT INTO rao_records (case_number, kind, name, round, place, outcome, value, dues, recorded_at)
            SELECT copies.number, kind, name, round, place, record.outcome, value, dues, recorded_at
            FROM copies JOIN rao_cases AS original ON original.id = split_part(copies.id, '-', 1)
                JOIN rao_records AS record ON case_number = original.number"
        );
        // The server would otherwise do the last two while it is being timed.
        for sql in ["ANALYZE rao_cases, rao_records", &copy, "VACUUM ANALYZE rao_cases, rao_records", "CHECKPOINT"] {
            psql(&self.url, sql)?;
        }
        Ok(())
    }

    /// Of its cases and their records, with indexes.
    pub fn bytes(&self) -> Result<f64, Failure> {
        let sum = "SELECT pg_total_relation_size('rao_cases') + pg_total_relation_size('rao_records')";
        Ok(psql(&self.url, sum)?.parse()?)
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        if self.folder.is_none() {
            let _ = psql(&self.url, &format!("DROP SCHEMA {} CASCADE", self.schema));
        }
    }
}
