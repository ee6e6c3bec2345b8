//! Which `retire` lets its instance be forgotten: one after which its method cannot use the fields again.

use std::collections::BTreeSet;

use crate::calculus::{BlockId, Body, Fields};
use crate::program::tree::Site;

pub(super) fn lasting_retires(body: &Body) -> BTreeSet<Site> {
    let mut lasting = BTreeSet::new();
    if body.blocks.iter().any(|block| block.fields.contains(&Fields::UsedByMacro)) {
        return lasting;
    }
    for (id, block) in body.blocks.iter().enumerate() {
        let last = block.fields.iter().rev().take_while(|&&what| what != Fields::Used);
        let sites = last.filter_map(|what| if let Fields::Retired(site) = *what { Some(site) } else { None });
        lasting.extend(sites.filter(|_| !are_used_after(body, id)));
    }
    lasting
}

fn are_used_after(body: &Body, start: BlockId) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
    while let Some(id) = pending.pop() {
        let block = &body.blocks[id];
        // No edge shows where code goes on that is cut short, but it is further down, and outside the form.
        let after_a_cut = (id..body.blocks.len()).filter(|&later| body.blocks[later].setting.cut < block.setting.cut);
        pending.extend(block.exit.targets().iter().copied().chain(after_a_cut).filter(|&next| seen.insert(next)));
    }
    seen.into_iter().any(|id| body.blocks[id].fields.contains(&Fields::Used))
}
