//! Runs the real binary on loopback, and talks to it and to its database.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, SqliteConnection};

/// Only there so that a hang fails the test.
const PATIENCE: Duration = Duration::from_secs(120);

pub fn shop_command(database: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_shop"));
    command.env("SHOP_ADDRESS", "127.0.0.1:0").env("SHOP_DATABASE", database).env("SHOP_LOG", "info");
    command.env("NO_COLOR", "1");
    command
}

pub async fn connect(database: &Path) -> SqliteConnection {
    SqliteConnectOptions::new().filename(database).connect().await.unwrap()
}

fn wait_for<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = check() {
            return value;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Dropping it kills the process, as a crash would.
pub struct Server {
    process: Child,
    address: SocketAddr,
    log: Option<JoinHandle<String>>,
}

impl Server {
    pub fn start(database: &Path) -> Self {
        let mut process = shop_command(database).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let stderr = process.stderr.take().unwrap();
        let log = thread::spawn(|| std::io::read_to_string(stderr).unwrap());
        let Some(greeting) = BufReader::new(process.stdout.take().unwrap()).lines().next() else {
            panic!("the shop ended with {}: {}", process.wait().unwrap(), log.join().unwrap());
        };
        let address = greeting.unwrap().strip_prefix("listening on http://").unwrap().parse().unwrap();
        Self { process, address, log: Some(log) }
    }

    /// Sends a request, and does not wait for the response.
    pub fn send(&self, method: &str, path: &str, body: &str) -> Request {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let headers = format!(
            "host: shop\r\nconnection: close\r\ncontent-type: application/json\r\ncontent-length: {}",
            body.len()
        );
        stream.write_all(format!("{method} {path} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes()).unwrap();
        Request(stream)
    }

    pub fn buy(&self, card: &str) -> Request {
        self.send("POST", "/orders", &serde_json::json!({ "card": card }).to_string())
    }

    pub fn get(&self, path: &str) -> String {
        let (status, body) = self.send("GET", path, "").response();
        assert_eq!(status, 200, "{body}");
        body
    }

    /// Gives the first status that contains `text`.
    pub fn wait_for_status(&self, text: &str) -> String {
        wait_for(text, || Some(self.get("/status")).filter(|status| status.contains(text)))
    }

    pub fn interrupt(&self) {
        let kill = format!("kill -INT {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Gives how the process ended, and its log.
    pub fn wait_for_exit(mut self) -> (ExitStatus, String) {
        let status = wait_for("the exit", || self.process.try_wait().unwrap());
        (status, self.log.take().unwrap().join().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

pub struct Request(TcpStream);

impl Request {
    pub fn response(self) -> (u16, String) {
        let response = std::io::read_to_string(self.0).unwrap();
        let (head, body) = response.split_once("\r\n\r\n").expect("a whole response");
        (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
    }

    /// Returns once the server has given the request up, unanswered.
    pub fn hang_up(mut self) {
        self.0.shutdown(Shutdown::Write).unwrap();
        assert_eq!(self.0.read(&mut [0]).unwrap(), 0);
    }
}
