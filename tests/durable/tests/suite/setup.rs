//! Engines that a workflow cannot start on.

use std::net::TcpListener;
use std::time::Duration;

use rao::ErrorKind;
use rao_durable::Site;

rao::rao! {
    pub workflow W { actor A { #[durable] pub fn one() -> u8 { stage "one" { 1 } } } }
}

#[track_caller]
pub fn refusal(builder: rao::Builder<W>, words: &str) -> String {
    let shown = format!("{builder:?}");
    let error = builder.start().unwrap_err();
    assert!(error.kind() == ErrorKind::Setup && error.to_string().contains(words), "{error}");
    format!("{shown} {error} {error:?}")
}

#[test]
fn an_engine_is_needed_for_a_durable_method_or_a_shared_pool_and_for_nothing_else() {
    rao::rao! { workflow Shares { shared pool P; actor A { owns P^1; pub fn take() { with _p = hold P { } } } } }
    rao::rao! { workflow Plain { actor B { pub fn nothing() { } } } }
    refusal(W::builder(), ".engine(");
    assert_eq!(Shares::builder().start().unwrap_err().kind(), ErrorKind::Setup);
    Plain::builder().engine("nonsense").start().unwrap();
    refusal(W::builder().engine("sqlite::memory:").lease(Duration::ZERO), "a lease is from");
}

#[test]
fn a_password_is_never_shown() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (host, folder) = (listener.local_addr().unwrap(), tempfile::tempdir().unwrap());
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let missing = folder.path().join("missing").display().to_string();
    for url in [
        format!("postgres://me:hunter2@{host}/db"),
        format!("postgresql://me:hunter2%ff@{host}/db"),
        format!("postgres://me:hunter2?ssl=/#@{host}/db"),
        format!("postgres://{host}/db?user=me&password=hunter2"),
        format!("postgres://me:hunter2@{host}/db?hunter2=1"),
        format!("postgres://me:hunter2@{host}/db?sslmode=hunter2"),
        format!("postgres://me:hunter2@{host}/db?sslrootcert={missing}"),
        format!("postgres://me:hunter2@{host}hunter2/db"),
        format!("postgres:me:hunter2@{host}"),
        format!("mysql://me:hunter2@{host}/db"),
        format!("me:hunter2@{host}"),
        "host=127.0.0.1 password=hunter2".to_owned(),
        format!("sqlite://me:hunter2@{host}/db"),
        format!("sqlite:{missing}/db?password=hunter2"),
    ] {
        let shown = refusal(W::builder().engine(url), "");
        assert!(!shown.contains("hunter2"), "{shown}");
    }
}

#[test]
fn a_file_that_cannot_be_used_is_named_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let on = |name: &str| W::builder().engine(format!("sqlite:{}/{name}", folder.path().display()));
    let letter = "Dear diary, this is no database. ".repeat(99);
    std::fs::write(folder.path().join("letter"), &letter).unwrap();
    refusal(on("letter"), "letter`: file is not a database");
    assert_eq!(std::fs::read_to_string(folder.path().join("letter")).unwrap(), letter);
    refusal(on("missing/cases.db"), "its folder must exist, and be writable");
    refusal(on(""), "cannot be opened");
    refusal(W::builder().engine("sqlite:"), "needs a file");
    // Permissions do not bind root, so this stands for a folder that is read-only.
    on("cases.db").start().unwrap().shutdown().unwrap();
    refusal(on("cases.db?mode=ro"), "readonly");
}

fn a_newer_schema_is_refused(site: &Site) {
    site.start(W::builder()).shutdown().unwrap();
    assert_eq!(site.number("SELECT version FROM rao_schema"), 1);
    site.execute("UPDATE rao_schema SET version = 2");
    refusal(W::builder().engine(site.url()), "version 2 of rao's schema");
    assert_eq!(site.number("SELECT count(*) FROM rao_nodes"), 0);
}

fn nodes_may_start_at_once_on_an_empty_database(site: &Site) {
    let url = site.url();
    let run = || W::builder().workers(1).engine(&url).start().unwrap().a().one("x").wait().unwrap();
    let ones = std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(run)).map(|node| node.join().unwrap()));
    assert_eq!(ones, [1; 4]);
}

rao_durable::on_real_databases!(a_newer_schema_is_refused, nodes_may_start_at_once_on_an_empty_database);

#[test]
#[ignore = "needs DATABASE_URL"]
fn a_database_that_could_not_store_every_text_is_refused() {
    let (server, name) = (std::env::var("DATABASE_URL").unwrap(), format!("latin_{}", std::process::id()));
    rao_durable::psql(&server, &format!("CREATE DATABASE {name} ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"));
    refusal(W::builder().engine(format!("{}/{name}", server.rsplit_once('/').unwrap().0)), "LATIN1");
    rao_durable::psql(&server, &format!("DROP DATABASE {name} WITH (FORCE)"));
}
