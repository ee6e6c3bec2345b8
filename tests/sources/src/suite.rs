//! What every source must do. The module that expands it has a `Pool`, a `pool` and a `count_use`.

macro_rules! suite {
    () => {
        use std::sync::Arc;

        use tokio::sync::Notify;

        type Failure = <Pool as rao::Source>::Error;

        rao::rao! {
            workflow Service {
                pool Conn from Pool;

                async op count(conn: &mut Conn) -> u32 { count_use(conn).await }
                async op hang(_conn: &Conn, hanging: Arc<Notify>) { hanging.notify_one(); std::future::pending().await }

                actor Db {
                    owns Conn^2..;

                    /// Uses the whole pool at once.
                    pub fn both() -> Result<[u32; 2], Failure> {
                        with a = hold Conn?, b = hold Conn? {
                            let mut uses = [count(&mut a), count(&mut b)];
                            uses.sort();
                            Ok(uses)
                        }
                    }

                    pub fn crash() -> Result<(), Failure> {
                        with conn = hold Conn? { count(&mut conn); panic!("in a transaction") }
                    }

                    pub fn stall(hanging: Arc<Notify>) -> Result<bool, Failure> {
                        let ended = until drained { with conn = hold Conn? { count(&mut conn); hang(&conn, hanging) } };
                        Ok(ended.is_some())
                    }
                }
            }
        }

        /// The service on rao's workers and on tokio, each with a pool of two.
        async fn services(is_up: bool) -> [Service; 2] {
            let builder = async || Service::builder(ServiceParts { db_conn: pool(2, is_up).await });
            [builder().await.start().unwrap(), builder().await.run_on_tokio().start().unwrap()]
        }

        async fn uses(service: &Service) -> [u32; 2] {
            service.db().both().await.unwrap().unwrap()
        }

        #[tokio::test]
        async fn a_clean_connection_is_used_again() {
            for service in services(true).await {
                assert_eq!([uses(&service).await, uses(&service).await], [[1, 1], [2, 2]]);
            }
        }

        #[tokio::test]
        async fn a_panic_replaces_its_connection_and_no_other() {
            for service in services(true).await {
                for _ in 0..5 {
                    uses(&service).await;
                    assert_eq!(service.db().crash().await.unwrap_err().kind(), rao::ErrorKind::Panicked);
                    let [new, old] = uses(&service).await;
                    assert!(new == 1 && old > 1, "{new}, {old}");
                }
            }
        }

        #[tokio::test]
        async fn a_block_that_is_cut_short_has_its_connection_replaced() {
            for service in services(true).await {
                for _ in 0..5 {
                    let hanging = Arc::new(Notify::new());
                    let mut cases = Vec::new();
                    for _ in 0..2 {
                        cases.push(service.db().stall(hanging.clone()));
                        hanging.notified().await;
                    }
                    for case in cases {
                        case.cancel();
                        assert!(!case.await.unwrap().unwrap());
                    }
                    assert_eq!(uses(&service).await, [1, 1]);
                }
            }
        }

        #[tokio::test]
        async fn a_failure_to_connect_is_passed_on_and_frees_the_units() {
            for service in services(false).await {
                for _ in 0..3 {
                    assert!(service.db().both().await.unwrap().is_err());
                }
                assert_eq!(service.stock().to_string(), "{Db.Conn^2}");
            }
        }

        #[tokio::test]
        async fn the_size_is_the_pools_and_must_cover_what_is_owned() {
            let start = async |size| Service::builder(ServiceParts { db_conn: pool(size, true).await }).start();
            assert_eq!(start(5).await.unwrap().stock().to_string(), "{Db.Conn^5}");
            assert_eq!(start(1).await.err().map(|error| error.kind()), Some(rao::ErrorKind::Setup));
        }
    };
}

pub(crate) use suite;
