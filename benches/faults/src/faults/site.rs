//! A database of the run's own, with triggers that keep what rao overwrites or deletes.

use std::fs::Permissions;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rusqlite::types::Value;
use tempfile::TempDir;

const TABLES: &str = "
    CREATE TABLE audit_starts (node BIGINT, expires_at BIGINT);
    CREATE TABLE audit_ends (node BIGINT, expires_at BIGINT);
    CREATE TABLE audit_takeovers (id TEXT, node BIGINT);
    CREATE TABLE audit_writes (id TEXT, stage TEXT, value TEXT, owner BIGINT)";

const WRITE: &str = "INSERT INTO audit_writes SELECT id, NEW.name, NEW.value, COALESCE(owner, 0) FROM rao_cases
    WHERE number = NEW.case_number AND NEW.kind = 'stage'";

/// After what, and what it does. Its rows are committed if and only if rao's are.
const TRIGGERS: [(&str, &str); 5] = [
    ("INSERT ON rao_nodes", "INSERT INTO audit_starts VALUES (NEW.number, NEW.expires_at)"),
    ("DELETE ON rao_nodes", "INSERT INTO audit_ends VALUES (OLD.number, OLD.expires_at)"),
    ("UPDATE ON rao_cases", "INSERT INTO audit_takeovers SELECT OLD.id, OLD.owner WHERE NEW.crashes > OLD.crashes"),
    ("INSERT ON rao_records", WRITE),
    ("UPDATE ON rao_records", WRITE),
];

pub struct Site {
    pub(super) url: String,
    folder: TempDir,
    /// What starts and stops the server, if there is one.
    script: Option<PathBuf>,
}

impl Site {
    pub fn sqlite() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { url: format!("sqlite:{}", folder.path().join("cases.db").display()), folder, script: None }
    }

    pub fn postgres(repository: &Path) -> Self {
        let (folder, script) = (tempfile::tempdir().unwrap(), repository.join(".ci/postgres"));
        // The server may run as another user.
        std::fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let url = output(Command::new(&script).arg("start").arg(folder.path()).arg(port.to_string()));
        let site = Self { url: url.trim().to_owned(), folder, script: Some(script) };
        // rao must turn it on again, or a crash of the server loses commits.
        site.execute("ALTER DATABASE postgres SET synchronous_commit = off");
        site
    }

    pub(super) fn has_server(&self) -> bool {
        self.script.is_some()
    }

    pub(super) fn log(&self) -> PathBuf {
        self.folder.path().join("log")
    }

    /// Stops the server as a crash would, and starts it again.
    pub(super) fn restart(&self) {
        output(Command::new(self.script.as_ref().unwrap()).arg("restart").arg(self.folder.path()));
    }

    pub(super) fn add_triggers(&self) {
        self.execute(TABLES);
        for (place, (event, action)) in TRIGGERS.into_iter().enumerate() {
            let trigger = format!("CREATE TRIGGER audit_{place} AFTER {event} FOR EACH ROW");
            self.execute(&if self.has_server() {
                format!(
                    "CREATE FUNCTION audit_{place}() RETURNS trigger LANGUAGE plpgsql
                        AS $$ BEGIN {action}; RETURN NULL; END $$;
                    {trigger} EXECUTE FUNCTION audit_{place}()"
                )
            } else {
                format!("{trigger} BEGIN {action}; END")
            });
        }
    }

    fn psql(&self, sql: &str) -> String {
        output(Command::new("psql").args([&self.url, "-XqAt", "-v", "ON_ERROR_STOP=1", "-c", sql]))
    }

    fn file(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.folder.path().join("cases.db")).unwrap()
    }

    fn execute(&self, sql: &str) {
        if self.has_server() { drop(self.psql(sql)) } else { self.file().execute_batch(sql).unwrap() }
    }

    /// A null is empty.
    pub(super) fn rows<const N: usize>(&self, sql: &str) -> Vec<[String; N]> {
        if self.has_server() {
            let row = |line: &str| Vec::from_iter(line.splitn(N, '|').map(String::from)).try_into().unwrap();
            return self.psql(sql).lines().map(row).collect();
        }
        let text = |value: Value| match value {
            Value::Integer(number) => number.to_string(),
            Value::Text(text) => text,
            _ => String::new(),
        };
        let row = |row: &rusqlite::Row<'_>| Ok(std::array::from_fn(|column| text(row.get_unwrap(column))));
        self.file().prepare(sql).unwrap().query_map([], row).unwrap().map(Result::unwrap).collect()
    }

    pub(super) fn count(&self, rows: &str) -> u64 {
        self.rows::<1>(&format!("SELECT COUNT(*) FROM {rows}"))[0][0].parse().unwrap()
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.folder.disable_cleanup(true);
            eprintln!("The log and the database are kept in {}.", self.folder.path().display());
        }
        if let Some(script) = &self.script {
            let _ = Command::new(script).arg("stop").arg(self.folder.path()).status();
        }
    }
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
