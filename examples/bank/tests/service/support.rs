//! Runs the real binary on loopback, over a PostgreSQL of its own.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use tempfile::TempDir;
use tokio_postgres::{NoTls, SimpleQueryMessage};

/// Only there so that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub struct Postgres {
    folder: TempDir,
    port: u16,
    url: String,
}

impl Postgres {
    pub fn start() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut postgres = Self { folder: tempfile::tempdir().unwrap(), port, url: String::new() };
        postgres.url = postgres.control("start");
        postgres
    }

    fn script(&self, action: &str) -> Command {
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../.ci/postgres"));
        script.arg(action).arg(self.folder.path()).arg(self.port.to_string());
        script
    }

    pub fn control(&self, action: &str) -> String {
        let output = self.script(action).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    /// Runs `sql` behind the bank's back, and gives the first column of its rows.
    pub fn numbers(&self, sql: &str) -> Vec<i64> {
        let messages = tokio::runtime::Runtime::new().unwrap().block_on(async {
            let (client, connection) = tokio_postgres::connect(&self.url, NoTls).await.unwrap();
            tokio::spawn(connection);
            client.simple_query(sql).await.unwrap()
        });
        let number = |message: &SimpleQueryMessage| match message {
            SimpleQueryMessage::Row(row) => Some(row.get(0).unwrap().parse().unwrap()),
            _ => None,
        };
        messages.iter().filter_map(number).collect()
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        _ = self.script("stop").status();
    }
}

pub struct Bank {
    process: Child,
    address: SocketAddr,
}

impl Bank {
    pub fn start(postgres: &Postgres) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bank"));
        command.env("DATABASE_URL", &postgres.url).env("BANK_ADDRESS", "127.0.0.1:0");
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let Some(greeting) = BufReader::new(process.stdout.take().unwrap()).lines().next() else {
            panic!("the bank ended with {}", process.wait().unwrap());
        };
        Self { process, address: greeting.unwrap().strip_prefix("listening on http://").unwrap().parse().unwrap() }
    }

    /// HTTP/1.0, so that a body comes without chunk marks.
    fn send(&self, method: &str, path: &str, body: &str) -> (u16, String) {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let headers = format!("content-type: application/json\r\ncontent-length: {}", body.len());
        stream.write_all(format!("{method} {path} HTTP/1.0\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
        let response = std::io::read_to_string(stream).unwrap();
        let (head, body) = response.split_once("\r\n\r\n").expect("a whole response");
        (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
    }

    pub fn get(&self, path: &str) -> (u16, String) {
        self.send("GET", path, "")
    }

    pub fn transfer(&self, [id, from, to, cents]: [i64; 4]) -> u16 {
        let body = serde_json::json!({ "id": id, "from": from, "to": to, "cents": cents });
        self.send("POST", "/transfers", &body.to_string()).0
    }

    pub fn interrupt(mut self) -> ExitStatus {
        let kill = format!("kill -INT {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        wait_until("the bank exits", || self.process.try_wait().unwrap().is_some());
        self.process.wait().unwrap()
    }
}

impl Drop for Bank {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}
