//! A payload is dropped exactly once on every path through every construct.
//!
//! Each `fork` takes its way from a script, and every script is run: once as it is, and once more
//! with a panic at each of its forks.

mod support;

use std::sync::{Arc, Mutex};

use support::{Coin, Mint, hush};

#[derive(Default)]
struct Script {
    ways: Vec<bool>,
    asked: usize,
    panic_at: Option<usize>,
}

#[derive(Clone, Default)]
struct Path(Arc<Mutex<Script>>, Mint);

impl Path {
    fn fork(&self) -> bool {
        let mut script = self.0.lock().unwrap();
        let place = script.asked;
        script.asked += 1;
        let (way, panics) = (script.ways.get(place) == Some(&true), script.panic_at == Some(place));
        drop(script);
        assert!(!panics, "boom");
        way
    }
}

rao::rao! {
    workflow Paths<Bounded> {
        resource Gold = Coin;

        op mint(path: &Path) -> Gold { path.1.coin() }
        op mint_two(path: &Path) -> Gold^2 { [path.1.coin(), path.1.coin()] }
        op melt(gold: Gold);
        op weigh(gold: &Gold, path: &Path) -> bool { path.fork() }
        op assay(gold: Gold, path: &Path) -> Result<Gold, (Gold, u8)> { if path.fork() { Ok(gold) } else { Err((gold, 0)) } }
        op sift(gold: Gold, path: &Path) -> Option<Gold> { path.fork().then_some(gold) }
        async op ship(gold: Gold, spare: &mut Gold, path: Path) -> Option<Gold> { path.fork().then_some(gold) }

        actor Vault {
            owns Gold^6..;

            fn store(gold: Gold, path: Path) { if path.fork() { release gold; } }
            fn echo(gold: Gold, path: Path) -> Gold { path.fork(); gold }
            fn count(path: Path) -> bool { with gold = hold Gold { weigh(&gold, &path) } }
            fn finish(gold: Fut<Gold>, path: Path) -> Option<Gold> { sift(gold?, &path) }
        }

        actor Smith[2] {
            pub fn branches(given: Gold, path: Path) -> Option<Gold> {
                let held = hold Vault.Gold;
                if weigh(&held, &path) && path.fork() || path.fork() { melt(given); } else if path.fork() { return Some(given); }
                let held = match assay(held, &path) { Ok(gold) => gold, Err((gold, 0)) if path.fork() => gold, Err(_) => return None };
                let Some(held) = sift(held, &path) else { return Some(mint(&path)) };
                if let Ok(gold) = assay(held, &path) && path.fork() { release gold to Vault; }
                None
            }

            pub fn containers(given: (Gold, Option<Gold>), path: Path) -> Result<Gold, Gold^2> {
                let (first, second) = given;
                let first = if path.fork() { first } else { hold Vault.Gold };
                let pair = mint_two(&path);
                let _ = second;
                if path.fork() { return Err(pair); }
                let narrowed: Gold = if path.fork() { pair^2 } else { melt(pair); pair^1 };
                let (_, kept) = (first, (narrowed, path.fork()));
                match kept { (gold, true) => Ok(gold), _ => Ok(mint(&path)) }
            }

            pub fn loops(path: Path) -> Gold {
                'outer: for _ in 0..2 {
                    with held = hold Vault.Gold {
                        let made = mint(&path);
                        if path.fork() { continue; }
                        while path.fork() { with more = hold 2 Vault.Gold { if path.fork() { break 'outer; } break; } }
                        if path.fork() { return made; }
                    }
                }
                repeat while path.fork() { mint(&path); break; }
                loop { let made = mint(&path); if !path.fork() { break made; } }
            }

            pub fn calls(path: Path) -> Option<Gold> {
                let early = Vault!echo(mint(&path), path.clone());
                detach Vault!echo(hold Vault.Gold, path.clone());
                Vault!store(hold Vault.Gold, path.clone())?;
                parallel 2 for _ in 0..3 { Vault!count(path.clone()) };
                let spare = hold Vault.Gold;
                if let Some(gold) = ship(mint(&path), &mut spare, path.clone()) { choose { melt(gold); } or { } }
                Vault!finish(early, path)?
            }

            pub fn stages(path: Path) -> Gold {
                stage { let held = hold Vault.Gold; if path.fork() { return held; } detach Vault!store(held, path.clone()); }
                stage { if path.fork() { mint(&path) } else { hold Vault.Gold } }
            }
        }
    }
}

/// Runs a call along one path, and gives how many forks it came to.
fn run<T>(call: &impl Fn(&Paths, Path) -> rao::Case<T>, ways: &[bool], panic_at: Option<usize>) -> usize {
    let path = Path::default();
    *path.0.lock().unwrap() = Script { ways: ways.to_vec(), asked: 0, panic_at };
    rao::sim::run(ways.len() as u64, |sim| {
        let paths = Paths::builder(PathsParts { vault_gold: path.1.coins(6) }).simulate(sim).start().unwrap();
        drop(call(&paths, path.clone()).wait());
        let remains = paths.shutdown().unwrap();
        let stock = paths.stock().get("Vault", "Gold").unwrap().in_store().count();
        assert_eq!((Some(remains.vault_gold.len() as u64), path.1.alive()), (stock, remains.vault_gold.len()));
        assert_eq!(paths.snapshot().failed() == 1, panic_at.is_some());
    });
    assert_eq!(path.1.alive(), 0);
    path.0.lock().unwrap().asked
}

/// Gives how many paths there are.
fn every_path<T>(call: impl Fn(&Paths, Path) -> rao::Case<T>) -> usize {
    const MOST_FORKS: usize = 10;
    hush();
    let (mut pending, mut paths) = (vec![Vec::new()], 0);
    while let Some(ways) = pending.pop() {
        if run(&call, &ways, None) > ways.len() && ways.len() < MOST_FORKS {
            run(&call, &ways, Some(ways.len()));
            pending.extend([false, true].map(|way| [&ways[..], &[way]].concat()));
        } else {
            paths += 1;
        }
    }
    paths
}

#[test]
fn through_branches() {
    assert_eq!(every_path(|paths, path| paths.smith().branches(path.1.coin(), path)), 47);
}

#[test]
fn through_containers() {
    assert_eq!(every_path(|paths, path| paths.smith().containers((path.1.coin(), Some(path.1.coin())), path)), 10);
}

#[test]
fn through_loops() {
    assert!(every_path(|paths, path| paths.smith().loops(path)) > 50);
}

#[test]
fn through_calls() {
    assert_eq!(every_path(|paths, path| paths.smith().calls(path)), 256);
}

#[test]
fn through_stages() {
    assert_eq!(every_path(|paths, path| paths.smith().stages(path)), 5);
}
