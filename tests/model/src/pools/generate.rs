//! Random programs. Each call makes its method, or takes one that is already there, so all of a program runs.

use fastrand::Rng;

use super::program::{Actor, Block, Call, Future, Hold, KEYED, Key, Method, Program, Statement, Variable};

/// More than any program of this size needs.
const PLENTY: u64 = 1_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    /// Pools beside a resource, stages, futures, recursion, `parallel` and `detach`.
    Pools,
    /// Also the forms that cut code short, and keyed actors.
    Cuts,
}

/// Its stores are large, until the caller fits them to the checker's rule.
pub fn generate(seed: u64, dialect: Dialect) -> Program {
    let mut rng = Rng::with_seed(seed);
    let (is_careful, pools) = (rng.u32(0..5) != 0, rng.usize(1..=3));
    let mut generator =
        Generator { rng, dialect, is_careful, pools, fuel: 0, methods: Vec::new(), settings: Vec::new() };
    let mut cases = vec![generator.entry(), generator.entry()];
    cases.push(cases[generator.rng.usize(..2)]);
    Program { sizes: [PLENTY; 5], methods: generator.methods, cases, is_careful }
}

/// What is around some code, in its own method or in a caller.
#[derive(Clone, Copy, Default)]
struct Setting {
    may_be_cut: bool,
    has_way_out: bool,
    is_between_stages: bool,
    /// Whether it is in the block of a keyed pool, where a hold would be `[order]`.
    is_in_turn: bool,
}

impl Setting {
    fn suits(self, call: Self) -> bool {
        (self.may_be_cut || !call.may_be_cut)
            && (call.has_way_out || !self.has_way_out)
            && (self.is_between_stages || !call.is_between_stages)
            && (self.is_in_turn || !call.is_in_turn)
    }
}

/// Where some code is in its method.
#[derive(Clone, Copy)]
struct Site {
    setting: Setting,
    method: usize,
    is_in_block: bool,
    is_in_form: bool,
    may_return: bool,
    has_stages: bool,
}

/// The futures that have yet to be used, and whether the result of each is a future.
type Live = Vec<(Variable, bool)>;

struct Generator {
    rng: Rng,
    dialect: Dialect,
    is_careful: bool,
    pools: usize,
    /// How many more statements may have others in them.
    fuel: u32,
    methods: Vec<Method>,
    /// What each method was written for, once it is whole and others may call it.
    settings: Vec<Option<Setting>>,
}

impl Generator {
    fn one_in(&mut self, times: u32) -> bool {
        self.rng.u32(0..times) == 0
    }

    fn dares(&mut self, is_allowed: bool) -> bool {
        is_allowed || (!self.is_careful && self.one_in(4))
    }

    fn variable(&mut self) -> Variable {
        self.rng.usize(1..1_000_000)
    }

    fn begin(&mut self, method: Method, setting: Setting, may_return: bool) -> Site {
        self.methods.push(method);
        self.settings.push(None);
        let (method, has_stages) = (self.methods.len() - 1, false);
        Site { setting, method, is_in_block: false, is_in_form: false, may_return, has_stages }
    }

    fn entry(&mut self) -> usize {
        self.fuel = self.rng.u32(4..9);
        let setting = Setting { is_between_stages: self.one_in(4), ..Setting::default() };
        let site = Site { has_stages: setting.is_between_stages, ..self.begin(Method::default(), setting, true) };
        let mut body = self.block(site, &mut Live::new());
        if setting.is_between_stages {
            for place in [body.len(), 0] {
                self.fuel += 1;
                let stage = self.block(Site { setting: Setting::default(), ..site }, &mut Live::new());
                body.insert(place, Statement::Stage(vec![Statement::Reserve(stage)]));
            }
        }
        self.methods[site.method].body = body;
        site.method
    }

    fn method(&mut self, mut setting: Setting, takes_future: bool, gives_future: bool) -> usize {
        let suits = |&number: &usize| {
            let Method { takes_future: takes, gives, .. } = &self.methods[number];
            (*takes, gives.is_some()) == (takes_future, gives_future)
                && self.settings[number].is_some_and(|own| own.suits(setting))
        };
        let known = Vec::from_iter((0..self.methods.len()).filter(suits));
        if let Some(number) = self.rng.choice(known).filter(|_| self.fuel == 0 || self.one_in(3)) {
            return number;
        }
        let actor = match self.rng.u32(0..3) {
            0 if self.dialect == Dialect::Cuts => Actor::Cell,
            1 => Actor::Front,
            _ => Actor::Db,
        };
        let is_uncut = setting.may_be_cut && self.one_in(3) && self.dares(!takes_future && !gives_future);
        setting.has_way_out &= self.dares(!is_uncut);
        let site = self.begin(Method { actor, is_uncut, takes_future, ..Method::default() }, setting, !gives_future);
        let mut live = Live::from_iter(takes_future.then_some((0, false)));
        let mut body = self.statements(site, &mut live);
        if gives_future {
            let passed = live.iter().position(|&(_, is_nested)| !is_nested).filter(|_| self.one_in(2));
            let future = match passed {
                Some(place) => Future::Variable(live.remove(place).0),
                None => Future::Call(self.call(site, &mut live, false)),
            };
            self.methods[site.method].gives = Some(future);
        }
        self.finish(site, live, &mut body, !gives_future);
        self.methods[site.method].body = body;
        self.settings[site.method] = Some(setting);
        site.method
    }

    fn key(&mut self, site: Site) -> Key {
        Some(self.rng.u8(0..2)).filter(|_| self.methods[site.method].actor != Actor::Cell || self.one_in(2))
    }

    fn call(&mut self, site: Site, live: &mut Live, gives_future: bool) -> Call {
        let place = live.iter().position(|&(_, is_nested)| !is_nested).filter(|_| !self.one_in(4));
        let argument = place.map(|place| live.remove(place).0);
        Call { method: self.method(site.setting, argument.is_some(), gives_future), key: self.key(site), argument }
    }

    /// It uses all its own futures, and may use some of `outer`.
    fn block(&mut self, site: Site, outer: &mut Live) -> Block {
        let mut live = outer.clone();
        let mut block = self.statements(site, &mut live);
        outer.retain(|future| live.contains(future));
        live.retain(|future| !outer.contains(future));
        self.finish(site, live, &mut block, false);
        block
    }

    /// A block that may not run, or not to its end, and so leaves the futures from outside alone.
    fn apart(&mut self, site: Site, live: &Live) -> Block {
        self.block(Site { may_return: site.may_return && live.is_empty(), ..site }, &mut Live::new())
    }

    /// Uses the futures that are left, or else goes into a loop that only a cut ends.
    fn finish(&mut self, site: Site, mut live: Live, block: &mut Block, may_loop: bool) {
        if may_loop && site.setting.may_be_cut && self.one_in(3) && self.dares(site.setting.has_way_out) {
            let round = if self.one_in(3) { self.apart(site, &live) } else { Block::new() };
            return block.push(Statement::Forever(round));
        }
        while !live.is_empty() {
            block.push(self.consume(site, &mut live));
        }
    }

    fn consume(&mut self, site: Site, live: &mut Live) -> Statement {
        let (variable, is_nested) = live.remove(self.rng.usize(..live.len()));
        if !is_nested && self.one_in(6) && self.dares(!site.setting.may_be_cut) {
            return Statement::Detach(Future::Variable(variable));
        }
        self.wait(Future::Variable(variable), is_nested, live)
    }

    fn wait(&mut self, future: Future, is_nested: bool, live: &mut Live) -> Statement {
        let result = is_nested.then(|| self.variable());
        live.extend(result.map(|result| (result, false)));
        Statement::Await(future, result)
    }

    fn statements(&mut self, site: Site, live: &mut Live) -> Block {
        let count = if self.fuel == 0 { 1 } else { self.rng.usize(1..=3) };
        (0..count).map(|_| self.statement(site, live)).collect()
    }

    fn statement(&mut self, site: Site, live: &mut Live) -> Statement {
        if !live.is_empty() && site.is_in_block && self.one_in(2) {
            return self.consume(site, live);
        }
        if live.iter().any(|&(_, is_nested)| !is_nested) && self.one_in(3) {
            return self.keep_a_call(site, live);
        }
        let Some(fuel) = self.fuel.checked_sub(1) else { return self.leaf(site) };
        self.fuel = fuel;
        let Setting { may_be_cut, is_between_stages, .. } = site.setting;
        let in_block = Site { is_in_block: true, ..site };
        match self.rng.u32(0..if self.dialect == Dialect::Cuts { 23 } else { 16 }) {
            _ if !live.is_empty() && self.one_in(2) => self.hold(site, |this, site| this.block(site, live)),
            0..=3 => self.keep_a_call(site, live),
            4 | 5 => {
                let is_nested = self.one_in(3);
                let call = self.call(site, live, is_nested);
                self.wait(Future::Call(call), is_nested, live)
            }
            6 if self.dares(!may_be_cut) => Statement::Detach(Future::Call(self.call(site, live, false))),
            7 => Statement::Parallel(self.call(site, &mut Live::new(), false)),
            8 if self.dares(!may_be_cut && !is_between_stages) => Statement::Reserve(self.block(in_block, live)),
            9 if self.may_recurse(site) => {
                let call = Call { method: site.method, key: self.key(site), argument: None };
                Statement::Maybe(vec![Statement::Await(Future::Call(call), None)])
            }
            10 if site.may_return && live.is_empty() => Statement::Maybe(vec![Statement::Return]),
            11 if is_between_stages && self.dares(false) => Statement::Stage(vec![Statement::Reserve(Block::new())]),
            16..=20 => self.within(site, live),
            21 | 22 => self.race(site),
            _ => self.hold(site, |this, site| this.block(site, live)),
        }
    }

    fn keep_a_call(&mut self, site: Site, live: &mut Live) -> Statement {
        let (variable, is_nested) = (self.variable(), self.one_in(4));
        let call = self.call(site, live, is_nested);
        live.push((variable, is_nested));
        Statement::Let(variable, Future::Call(call))
    }

    fn may_recurse(&mut self, site: Site) -> bool {
        let Method { takes_future, .. } = self.methods[site.method];
        // Only a method that gives nothing may return early.
        let is_plain = !takes_future && site.may_return && !site.has_stages;
        is_plain && self.dares(!site.is_in_block && !site.is_in_form)
    }

    fn leaf(&mut self, site: Site) -> Statement {
        let wait = if self.rng.bool() { Statement::Sleep(self.rng.u64(0..4)) } else { Statement::Pause };
        if self.one_in(4) { wait } else { self.hold(site, |_, _| vec![wait]) }
    }

    fn hold(&mut self, mut site: Site, body: impl FnOnce(&mut Self, Site) -> Block) -> Statement {
        site.is_in_block = true;
        if !self.dares(!site.setting.is_in_turn) {
            return Statement::Maybe(Vec::from_iter(self.rng.bool().then_some(Statement::Pause)));
        }
        let (pool, amount) = (self.rng.usize(..self.pools), [1, 1, 1, 2][self.rng.usize(..4)]);
        let mut hold = Hold { pool, amount, is_at_run_time: self.one_in(40), keys: vec![Some(0)] };
        if self.dialect == Dialect::Cuts && self.one_in(5) {
            let first = self.rng.u8(0..2);
            hold.keys = if self.rng.bool() { vec![Some(first), Some(1 - first)] } else { vec![self.key(site)] };
            (hold.pool, site.setting.is_in_turn) = (KEYED, true);
        }
        Statement::Hold(hold, body(self, site))
    }

    fn within(&mut self, mut site: Site, outer: &mut Live) -> Statement {
        (site.setting.may_be_cut, site.setting.has_way_out, site.is_in_form) = (true, true, true);
        site.may_return &= outer.is_empty();
        let mut live = if self.dares(false) { std::mem::take(outer) } else { Live::new() };
        let mut body = self.statements(site, &mut live);
        self.finish(site, live, &mut body, true);
        Statement::Within(Some(self.rng.u64(0..8)).filter(|_| !self.one_in(4)), body)
    }

    fn race(&mut self, mut site: Site) -> Statement {
        (site.setting.may_be_cut, site.is_in_form, site.may_return) = (true, true, false);
        let arm = |_| {
            let first = if self.one_in(3) { self.block(site, &mut Live::new()) } else { Block::new() };
            (first, self.call(site, &mut Live::new(), false))
        };
        Statement::Race((0..2).map(arm).collect())
    }
}
