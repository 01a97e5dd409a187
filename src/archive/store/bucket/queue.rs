//! The queue that a writer joins when it keeps losing. It makes for fairness, and never for safety.

use std::io;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::Bucket;
use super::objects::Listed;
use crate::archive::store::random;
use crate::archive::{Cause, Doing};

/// Whoever finds the head's serial to be a multiple of this looks at the queue first.
pub(super) const GATE: u64 = 16;
pub(super) const NOTES: &str = "notes";
const TICKET: &str = "notes/turn-";
const RENEWAL: Duration = Duration::from_secs(2);
/// In seconds. The writer of a ticket that is this much older than another is taken for dead.
const LIFETIME: i64 = 10;

pub(super) fn is_ticket(note: &Listed) -> bool {
    note.name.starts_with(TICKET)
}

/// A place in the queue, which is given up when this is dropped.
pub(super) struct Turn {
    stop: mpsc::Sender<()>,
    keeper: Option<JoinHandle<()>>,
}

impl Turn {
    /// Waits for those who began to try before the head had `serial`.
    pub fn wait(bucket: &Arc<Bucket>, serial: u64) -> Result<Self, Cause> {
        let name = format!("{TICKET}{serial:020}-{}", hex::encode(random::<8>()?));
        let turn = Self::join(bucket.clone(), name.clone()).doing("join the queue of writers")?;
        let start = Instant::now();
        loop {
            let mut tickets = bucket.objects.list(NOTES).doing("wait for other writers")?;
            tickets.retain(is_ticket);
            // Our own ticket keeps this close to the store's time, whatever this machine's is.
            let now = tickets.iter().map(|ticket| ticket.modified).max().unwrap_or(0);
            let dead = tickets.extract_if(.., |ticket| now - ticket.modified > LIFETIME);
            let _ = bucket.objects.delete(&Vec::from_iter(dead.map(|ticket| ticket.name)));
            match tickets.iter().filter(|ticket| ticket.name < name).count().min(100) as u32 {
                0 => return Ok(turn),
                ahead => std::thread::sleep(
                    (Duration::from_millis(20) * ahead).max(start.elapsed() / 20).min(RENEWAL),
                ),
            }
        }
    }

    fn join(bucket: Arc<Bucket>, name: String) -> io::Result<Self> {
        let renew = |bucket: &Bucket, name: &str| {
            bucket.objects.put(name, format!("{:?}", Instant::now()).into())
        };
        renew(&bucket, &name)?;
        let (stop, stopped) = mpsc::channel();
        let keeper = std::thread::Builder::new().spawn(move || {
            while stopped.recv_timeout(RENEWAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                let _ = renew(&bucket, &name);
            }
            let _ = bucket.objects.delete(&[name]);
        })?;
        Ok(Self { stop, keeper: Some(keeper) })
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        let _ = self.keeper.take().map(JoinHandle::join);
    }
}
