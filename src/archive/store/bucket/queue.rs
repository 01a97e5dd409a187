//! The queue that a writer joins when it keeps losing. It serves fairness, and safety does not
//! depend on it.

use std::io;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Bucket;
use super::objects::Listed;
use crate::archive::store::random;
use crate::archive::{Cause, Doing};

/// A writer looks at the queue first when the head's serial is a multiple of this.
pub(super) const CHECK_INTERVAL: u64 = 16;
pub(super) const NOTES: &str = "notes";
const TICKET: &str = "notes/turn-";
const RENEWAL_INTERVAL: Duration = Duration::from_secs(2);
/// The writer of a ticket that is this much older than another is taken for dead.
const LIFETIME_SECONDS: i64 = 10;
/// A waiting writer sleeps this long for each ticket before its own.
const PAUSE_PER_TICKET: Duration = Duration::from_millis(20);

pub(super) fn is_ticket(note: &Listed) -> bool {
    note.name.starts_with(TICKET)
}

/// A place in the queue, which is given up when this is dropped.
pub(super) struct Turn {
    stop: mpsc::Sender<()>,
    /// This thread renews the ticket until it is stopped, and then deletes it.
    renewer: Option<JoinHandle<()>>,
}

impl Turn {
    /// Joins the queue, and waits for the writers that began to try before the head had `serial`.
    pub fn wait(bucket: &Arc<Bucket>, serial: u64) -> Result<Self, Cause> {
        let name = format!("{TICKET}{serial:020}-{}", hex::encode(random::<8>()?));
        let turn = Self::join(bucket.clone(), name.clone()).doing("join the queue of writers")?;
        let start = Instant::now();
        loop {
            let mut tickets = bucket.objects.list(NOTES).doing("wait for other writers")?;
            tickets.retain(is_ticket);
            // The newest ticket tells the store's time, because our own is renewed all along. This
            // machine's clock may be wrong.
            let now = tickets.iter().map(|ticket| ticket.modified).max().unwrap_or(0);
            let dead = tickets.extract_if(.., |ticket| now - ticket.modified > LIFETIME_SECONDS);
            let _ = bucket.objects.delete(&Vec::from_iter(dead.map(|ticket| ticket.name)));
            let ahead = tickets.iter().filter(|ticket| ticket.name < name).count();
            if ahead == 0 {
                return Ok(turn);
            }
            // A writer that has waited long asks less often.
            let pause = (PAUSE_PER_TICKET * ahead.min(100) as u32).max(start.elapsed() / 20);
            std::thread::sleep(pause.min(RENEWAL_INTERVAL));
        }
    }

    fn join(bucket: Arc<Bucket>, name: String) -> io::Result<Self> {
        let renew = |bucket: &Bucket, name: &str| {
            bucket.objects.put(name, format!("{:?}", Instant::now()).into())
        };
        renew(&bucket, &name)?;
        let (stop, stopped) = mpsc::channel();
        let renewer = std::thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(RENEWAL_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                let _ = renew(&bucket, &name);
            }
            let _ = bucket.objects.delete(&[name]);
        })?;
        Ok(Self { stop, renewer: Some(renewer) })
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        if let Some(renewer) = self.renewer.take() {
            let _ = renewer.join();
        }
    }
}
