//! `parallel N for`: a bounded number of calls in flight, and their results in order.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};

use super::context::care;
use super::future::{Broken, Fut};
use super::thread::Thread;
use crate::primitives::sync::Mutex;

/// The calls of one `parallel N for`.
pub struct Batch<T> {
    limit: usize,
    results: Vec<Option<T>>,
    lanes: Vec<Lane<T>>,
    free_lanes: Vec<usize>,
    news: Arc<News>,
}

struct Lane<T> {
    /// The call in flight, and the place of its result.
    call: Option<(usize, Fut<T>)>,
    waker: Waker,
}

/// The lanes to look at, so that a wake-up does not cost a look at them all.
struct News {
    lanes: Mutex<Vec<usize>>,
    reader: Waker,
}

struct LaneWaker(usize, Arc<News>);

impl Wake for LaneWaker {
    fn wake(self: Arc<Self>) {
        self.1.lanes.lock().push(self.0);
        self.1.reader.wake_by_ref();
    }
}

impl<T: Send> Batch<T> {
    /// A batch with at most `limit` calls in flight. It is ready at once, and only learns its task's waker.
    pub async fn new(limit: usize) -> Self {
        assert!(limit > 0, "a `parallel` must allow at least 1 call in flight, not 0");
        let reader = poll_fn(|task| Poll::Ready(task.waker().clone())).await;
        let news = Arc::new(News { lanes: Mutex::new(Vec::new()), reader });
        Self { limit, results: Vec::new(), lanes: Vec::new(), free_lanes: Vec::new(), news }
    }

    /// Adds a call, for which `room` has been made.
    pub fn push(&mut self, call: Fut<T>) {
        let lane = self.free_lanes.pop().unwrap_or_else(|| {
            let lane = self.lanes.len();
            let waker = Waker::from(Arc::new(LaneWaker(lane, self.news.clone())));
            self.lanes.push(Lane { call: None, waker });
            lane
        });
        self.lanes[lane].call = Some((self.results.len(), call));
        self.results.push(None);
        if self.look_at(lane).is_err() {
            self.news.lanes.lock().push(lane);
        }
    }

    fn look_at(&mut self, lane: usize) -> Result<(), Broken> {
        let Lane { call, waker } = &mut self.lanes[lane];
        if let Some((place, future)) = call
            && let Poll::Ready(result) = future.poll(waker)
        {
            self.results[*place] = Some(result?);
            *call = None;
            self.free_lanes.push(lane);
        }
        Ok(())
    }

    fn poll_until(&mut self, at_most: usize, thread: &mut Thread<'_>) -> Poll<()> {
        while self.lanes.len() - self.free_lanes.len() > at_most {
            let Some(lane) = self.news.lanes.lock().pop() else {
                return thread.sleep();
            };
            if self.look_at(lane).is_err() {
                return thread.stop();
            }
        }
        Poll::Ready(())
    }

    /// Waits until another call may start.
    pub async fn room(&mut self, thread: &mut Thread<'_>) {
        // With a lane free it would not look at a call that has been cut short.
        if thread.context.has_care(care::IN_SCOPE) {
            poll_fn(|_| thread.may_go_on()).await;
        }
        poll_fn(|_| self.poll_until(self.limit - 1, thread)).await;
    }

    /// Waits for every call.
    pub async fn finish(mut self, thread: &mut Thread<'_>) -> Vec<T> {
        // It is a suspension even with no call to be cut short, and a loop may have no other.
        if self.results.is_empty() {
            poll_fn(|_| thread.may_go_on()).await;
        }
        poll_fn(|_| self.poll_until(0, thread)).await;
        self.results.into_iter().flatten().collect()
    }
}
