//! rao, with default settings and features. Each workload is a workflow of its own, with as many
//! actors as the peers have, and the job in the same actors' state.

use crate::drive::Sample;
use crate::row::Style;
use crate::workload::{CHAIN, TOKENS, TOKENS_PER_REQUEST, WORKERS, Workload};

// A workflow spells these numbers out.
const _: () = assert!(CHAIN == 8 && WORKERS == 4 && TOKENS == 8 && TOKENS_PER_REQUEST == 2);

pub async fn run(workload: Workload, style: Style, rounds: u64) -> Sample {
    let job = workload.job();
    match (workload, style) {
        (Workload::Pingpong, _) => pingpong::run(job, rounds).await,
        (Workload::Chain, _) => chain::run(job, rounds).await,
        (Workload::Fanout | Workload::Cpu, Style::Op) => fanout_op::run(job, rounds).await,
        (Workload::Fanout | Workload::Cpu, _) => fanout::run(job, rounds).await,
        (Workload::Host, _) => host::run(job, rounds).await,
        (Workload::Pool | Workload::PoolInside, Style::Op) => pool_op::run(workload, rounds).await,
        (Workload::Pool | Workload::PoolInside, _) => pool::run(workload, rounds).await,
        (Workload::LongWait, _) => long_wait::run(style, rounds).await,
    }
}

mod pingpong {
    use crate::drive::{Sample, timed};
    use crate::workload::Job;

    rao::rao! {
        workflow Pingpong {
            actor First {
                pub fn run(rounds: u64) -> u64 {
                    let mut n = 0;
                    for _ in 0..rounds { n = Worker!ask(n)?; }
                    n
                }
            }

            actor Worker { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
        }
    }

    pub async fn run(job: Job, rounds: u64) -> Sample {
        let flow = Pingpong::builder(PingpongParts { worker: Worker { job } }).start().unwrap();
        timed(rounds, async |rounds| flow.first().run(rounds).await.unwrap()).await
    }
}

mod chain {
    use crate::drive::{Sample, timed};
    use crate::workload::Job;

    rao::rao! {
        workflow Chain {
            actor First {
                pub fn run(rounds: u64) -> u64 {
                    let mut n = 0;
                    for _ in 0..rounds {
                        let answer = B!ask(n)?;
                        n = answer + 1;
                    }
                    n
                }
            }

            actor B { job: Job; fn ask(n: u64) -> u64 { let answer = C!ask(n)?; self.job.apply(answer) } }
            actor C { job: Job; fn ask(n: u64) -> u64 { let answer = D!ask(n)?; self.job.apply(answer) } }
            actor D { job: Job; fn ask(n: u64) -> u64 { let answer = E!ask(n)?; self.job.apply(answer) } }
            actor E { job: Job; fn ask(n: u64) -> u64 { let answer = F!ask(n)?; self.job.apply(answer) } }
            actor F { job: Job; fn ask(n: u64) -> u64 { let answer = G!ask(n)?; self.job.apply(answer) } }
            actor G { job: Job; fn ask(n: u64) -> u64 { let answer = H!ask(n)?; self.job.apply(answer) } }
            actor H { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
        }
    }

    pub async fn run(job: Job, rounds: u64) -> Sample {
        let (b, c, d, e, f, g, h) = (B { job }, C { job }, D { job }, E { job }, F { job }, G { job }, H { job });
        let flow = Chain::builder(ChainParts { b, c, d, e, f, g, h }).start().unwrap();
        timed(rounds, async |rounds| flow.first().run(rounds).await.unwrap()).await
    }
}

mod fanout {
    use crate::drive::{Sample, timed};
    use crate::workload::{Job, WORKERS, sum};

    rao::rao! {
        workflow Fanout {
            actor First {
                pub fn run(rounds: u64) -> u64 {
                    let mut total = 0;
                    for round in 0..rounds {
                        let n = round * WORKERS;
                        let a = A!ask(n);
                        let b = B!ask(n + 1);
                        let c = C!ask(n + 2);
                        let d = D!ask(n + 3);
                        let (a, b, c, d) = (a?, b?, c?, d?);
                        total = sum([total, a, b, c, d]);
                    }
                    total
                }
            }

            actor A { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
            actor B { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
            actor C { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
            actor D { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
        }
    }

    pub async fn run(job: Job, rounds: u64) -> Sample {
        let parts = FanoutParts { a: A { job }, b: B { job }, c: C { job }, d: D { job } };
        let flow = Fanout::builder(parts).start().unwrap();
        timed(rounds, async |rounds| flow.first().run(rounds).await.unwrap()).await
    }
}

mod fanout_op {
    use crate::drive::{Sample, timed};
    use crate::workload::{Job, WORKERS, sum};

    rao::rao! {
        workflow Fanout {
            op apply(job: Job, n: u64) -> u64 { job.apply(n) }

            actor First {
                pub fn run(rounds: u64) -> u64 {
                    let mut total = 0;
                    for round in 0..rounds {
                        let n = round * WORKERS;
                        let a = A!ask(n);
                        let b = B!ask(n + 1);
                        let c = C!ask(n + 2);
                        let d = D!ask(n + 3);
                        let (a, b, c, d) = (a?, b?, c?, d?);
                        total = sum([total, a, b, c, d]);
                    }
                    total
                }
            }

            actor A { job: Job; fn ask(n: u64) -> u64 { apply(self.job, n) } }
            actor B { job: Job; fn ask(n: u64) -> u64 { apply(self.job, n) } }
            actor C { job: Job; fn ask(n: u64) -> u64 { apply(self.job, n) } }
            actor D { job: Job; fn ask(n: u64) -> u64 { apply(self.job, n) } }
        }
    }

    pub async fn run(job: Job, rounds: u64) -> Sample {
        let parts = FanoutParts { a: A { job }, b: B { job }, c: C { job }, d: D { job } };
        let flow = Fanout::builder(parts).start().unwrap();
        timed(rounds, async |rounds| flow.first().run(rounds).await.unwrap()).await
    }
}

mod host {
    use crate::drive::{self, Sample};
    use crate::workload::Job;

    rao::rao! {
        workflow Host {
            actor Worker { job: Job; pub fn ask(n: u64) -> u64 { self.job.apply(n) } }
        }
    }

    pub async fn run(job: Job, rounds: u64) -> Sample {
        let flow = Host::builder(HostParts { worker: Worker { job } }).start().unwrap();
        drive::host(rounds, move |n| flow.worker().ask(n).wait().unwrap()).await
    }
}

mod pool {
    use crate::drive::{self, Sample};
    use crate::workload::{Job, Workload};

    rao::rao! {
        workflow Pool {
            resource Token;

            actor Service {
                owns Token^8;

                pub fn ask(n: u64) -> u64 { with tokens = hold 2 Token { Db!ask(n)? } }
            }

            actor Db { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
        }
    }

    pub async fn run(workload: Workload, rounds: u64) -> Sample {
        let flow = Pool::builder(PoolParts { db: Db { job: workload.job() } }).start().unwrap();
        drive::pool(workload, rounds, flow, async |flow: &Pool, n| flow.service().ask(n).await.unwrap()).await
    }
}

mod pool_op {
    use crate::drive::{self, Sample};
    use crate::workload::{Job, Workload};

    rao::rao! {
        workflow Pool {
            resource Token;

            op apply(job: Job, n: u64) -> u64 { job.apply(n) }

            actor Service {
                owns Token^8;

                pub fn ask(n: u64) -> u64 { with tokens = hold 2 Token { Db!ask(n)? } }
            }

            actor Db { job: Job; fn ask(n: u64) -> u64 { apply(self.job, n) } }
        }
    }

    pub async fn run(workload: Workload, rounds: u64) -> Sample {
        let flow = Pool::builder(PoolParts { db: Db { job: workload.job() } }).start().unwrap();
        drive::pool(workload, rounds, flow, async |flow: &Pool, n| flow.service().ask(n).await.unwrap()).await
    }
}

mod long_wait {
    use tokio::runtime::Handle;

    use crate::drive::{self, Sample};
    use crate::row::Style;
    use crate::workload::{Job, LONG_WAIT, Workload};

    rao::rao! {
        workflow Pool {
            resource Token;

            // Without rao's `tokio` feature an op has no timer in reach, so it is given one.
            async op pause(timer: Handle) {
                let sleep = {
                    let _entered = timer.enter();
                    tokio::time::sleep(LONG_WAIT)
                };
                sleep.await
            }

            actor Service {
                owns Token^8;
                timer: Handle;

                pub fn whole(n: u64) -> u64 {
                    let first = with tokens = hold 2 Token { Db!ask(n)? };
                    pause(self.timer.clone());
                    with tokens = hold 2 Token { Db!ask(first)? }
                }

                pub fn staged(n: u64) -> u64 {
                    let first = stage { with tokens = hold 2 Token { Db!ask(n)? } };
                    pause(self.timer.clone());
                    stage { with tokens = hold 2 Token { Db!ask(first)? } }
                }
            }

            actor Db { job: Job; fn ask(n: u64) -> u64 { self.job.apply(n) } }
        }
    }

    pub async fn run(style: Style, rounds: u64) -> Sample {
        let workload = Workload::LongWait;
        let parts = PoolParts { service: Service { timer: Handle::current() }, db: Db { job: workload.job() } };
        let flow = Pool::builder(parts).start().unwrap();
        drive::pool(workload, rounds, flow, move |flow: &Pool, n| async move {
            let case = if let Style::Staged = style { flow.service().staged(n) } else { flow.service().whole(n) };
            case.await.unwrap()
        })
        .await
    }
}
