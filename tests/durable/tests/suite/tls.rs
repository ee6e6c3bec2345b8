//! Each `sslmode`, against a server of the test's own.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt as _;
use std::path::Path;
use std::process::Command;

use rao_durable::psql;

use crate::setup::{W, refusal};

struct Server(tempfile::TempDir);

impl Server {
    fn control(&self, verb: &str, port: u16) -> String {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../../.ci/postgres");
        let output = Command::new(script).arg(verb).arg(self.0.path()).arg(port.to_string()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.control("stop", 0);
    }
}

/// Two roots, and a certificate for 127.0.0.1 from the first.
fn make_certificates(data: &Path) {
    let script = "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes'
        for root in ours theirs; do $new -subj /CN=$root -keyout $root.key -out $root.crt; done
        $new -subj /CN=server -keyout server.key -out server.crt -CA ours.crt -CAkey ours.key \
            -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE
        chown --reference . server.key";
    let output = Command::new("sh").args(["-ec", script]).current_dir(data).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
#[ignore = "starts a PostgreSQL"]
fn each_mode_asks_of_the_server_what_it_says() {
    let server = Server(tempfile::tempdir().unwrap());
    fs::set_permissions(server.0.path(), fs::Permissions::from_mode(0o755)).unwrap();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let (url, data) = (server.control("start", port), server.0.path().join("data"));
    let on = |options: &str| W::builder().engine(format!("{url}?{options}"));
    let is_encrypted = |options: &str| {
        let w = on(options).start().unwrap();
        assert_eq!(w.a().one("x").wait().unwrap(), 1);
        let newest = "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'rao'
            ORDER BY backend_start DESC LIMIT 1";
        psql(&url, newest).trim() == "t"
    };
    assert_eq!(["sslmode=disable", "sslmode=allow", "sslmode=prefer", ""].map(is_encrypted), [false; 4]);
    refusal(on("sslmode=require"), "TLS");

    make_certificates(&data);
    psql(&url, "ALTER SYSTEM SET ssl = on");
    server.control("restart", port);
    let [ours, theirs] = ["ours", "theirs"].map(|root| format!("sslrootcert={}/{root}.crt", data.display()));
    assert_eq!(
        ["sslmode=disable", "sslmode=prefer", "", "sslmode=require"].map(is_encrypted),
        [false, true, true, true]
    );
    for mode in ["require", "verify-ca", "verify-full"] {
        assert!(is_encrypted(&format!("sslmode={mode}&{ours}")));
        refusal(on(&format!("sslmode={mode}&{theirs}")), "certificate");
    }
    refusal(on("sslmode=verify-full"), "certificate");
    let other_name =
        format!("postgres://postgres@localhost:{port}/postgres?hostaddr=127.0.0.1&sslmode=verify-full&{ours}");
    refusal(W::builder().engine(other_name), "not valid for name");
}
