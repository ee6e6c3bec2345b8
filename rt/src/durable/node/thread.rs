//! A node on a thread of its own.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Node, Terms, evict};
use crate::calculus::workflow::Workflow;
use crate::durable::database::{self, Database};
use crate::durable::mailbox::{Lease, Mailbox};

/// How often SQLite is asked whether another node has written: while holds wait, while there are other nodes,
/// and otherwise.
const PATIENCE: [Duration; 3] = [Duration::from_millis(2), Duration::from_millis(25), Duration::from_millis(250)];

/// Joins the database. The node goes to work once it is sent its workflow, and leaves if it never is.
pub(in crate::durable) fn start(terms: Terms, url: String, lease: Duration) -> Result<Sender<Arc<Workflow>>, String> {
    let ((report, joined), (send_workflow, workflow)) = (bounded(1), bounded(1));
    let mailbox = terms.mailbox.clone();
    spawn("rao-node", move || {
        let opened = database::open(&url, terms.mailbox.plan.name, lease).and_then(|mut database| {
            let number = terms.join(&mut *database).map_err(|fault| fault.message)?;
            Ok((database, number))
        });
        let _ = report.send(opened.as_ref().map(drop).map_err(String::clone));
        if let Ok((database, number)) = opened {
            serve(terms, database, number, &workflow);
        }
    })?;
    joined.recv().map_err(|_| "its database's driver panicked")??;
    if !mailbox.pools.is_empty() {
        spawn("rao-lease", move || guard(&mailbox, lease))?;
    }
    Ok(send_workflow)
}

fn spawn(name: &str, life: impl FnOnce() + Send + 'static) -> Result<(), String> {
    std::thread::Builder::new().name(name.to_owned()).spawn(life).map(drop).map_err(|error| error.to_string())
}

fn serve(terms: Terms, mut database: Box<dyn Database>, number: i64, workflow: &Receiver<Arc<Workflow>>) {
    let Ok(workflow) = workflow.recv() else {
        terms.mailbox.stop();
        return evict(&terms.mailbox, &mut *database, number, false);
    };
    let mut node = Node::new(terms, number, &workflow);
    while node.turn(&mut *database) {
        let timeout = node.next_turn().map_or(Duration::MAX, |next| next - node.now());
        let patience = PATIENCE[if node.tickets.is_empty() { 2 - usize::from(node.agenda.has_company) } else { 0 }];
        node.agenda.must_look |= database.wait(timeout, patience, &|waker| node.mailbox().poll(node.is_idle, waker));
    }
    node.leave(database);
}

/// The node's own thread may be stuck in its database, so another sees to it that no hold outlasts the lease.
fn guard(mailbox: &Mailbox, lease: Duration) {
    while !mailbox.is_stopped() {
        mailbox.revoke(Lease::has_lapsed);
        let left = mailbox.lease.lock().sure_until.map_or(lease, |end| end - mailbox.world.now());
        std::thread::sleep(if left.is_zero() { lease / 20 } else { left }.min(Duration::from_secs(1)));
    }
}
