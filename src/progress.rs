//! How far the files are that an operation is coding or decoding, for a progress bar.
//!
//! An operation reports the files that it has finished. That is not enough when one file takes a
//! minute, so the code that works on a file also reports here. It finds the operation's [`Meter`]
//! through its thread, which spares every function on the way a parameter.

use std::cell::RefCell;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

thread_local! {
    static CURRENT: RefCell<Reporter> = RefCell::default();
}

/// Counts the bytes that are done of all unfinished files of one operation.
#[derive(Clone, Default)]
pub struct Meter {
    bytes: Arc<AtomicU64>,
    /// This is told the bytes whenever they grow, for a caller that has no thread to poll with.
    observer: Option<Arc<dyn Fn(u64) + Send + Sync>>,
}

/// Does `work`, and meanwhile tells `observer` how many bytes are done of the files that `work` is
/// compressing or decoding. A file leaves the sum once it is finished.
pub fn with_progress<T>(
    observer: impl Fn(u64) + Send + Sync + 'static,
    work: impl FnOnce() -> T,
) -> T {
    let _attached = Meter { bytes: Arc::default(), observer: Some(Arc::new(observer)) }.attach();
    work()
}

impl Meter {
    /// Returns the bytes that are done.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    /// Makes the work of this thread report to the meter, until the result is dropped.
    pub fn attach(&self) -> Attachment {
        Reporter { meter: Some(self.clone()), file: None }.attach()
    }
}

/// Where a thread reports to. A thread that helps another one attaches that thread's reporter.
#[derive(Clone, Default)]
pub(crate) struct Reporter {
    meter: Option<Meter>,
    file: Option<Arc<FileProgress>>,
}

impl Reporter {
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    pub fn attach(self) -> Attachment {
        Attachment { outer: CURRENT.replace(self) }
    }
}

/// Gives the thread its earlier reporter back when it is dropped.
pub struct Attachment {
    outer: Reporter,
}

impl Drop for Attachment {
    fn drop(&mut self) {
        CURRENT.set(std::mem::take(&mut self.outer));
    }
}

struct FileProgress {
    meter: Meter,
    done: AtomicU64,
    /// The file's length if its graph is coded in one piece, and else 0.
    graph_bytes: AtomicU64,
}

impl Drop for FileProgress {
    fn drop(&mut self) {
        self.meter.bytes.fetch_sub(*self.done.get_mut(), Relaxed);
    }
}

/// Starts the work on a file. Its bytes leave the meter when the result is dropped.
pub(crate) fn start_file() -> Attachment {
    let meter = Reporter::current().meter;
    let file = meter.clone().map(|meter| {
        Arc::new(FileProgress { meter, done: AtomicU64::new(0), graph_bytes: AtomicU64::new(0) })
    });
    Reporter { meter, file }.attach()
}

fn with_file(report: impl FnOnce(&FileProgress)) {
    CURRENT.with_borrow(|reporter| reporter.file.as_deref().map(report));
}

impl FileProgress {
    /// Several passes may go over one file, and the one that is furthest counts.
    fn reach(&self, bytes: u64) {
        let before = self.done.fetch_max(bytes, Relaxed);
        self.meter.bytes.fetch_add(bytes.saturating_sub(before), Relaxed);
        if let Some(observer) = &self.meter.observer {
            observer(self.meter.bytes());
        }
    }
}

/// Reports that the first `bytes` of the file are done.
pub(crate) fn reach(bytes: u64) {
    with_file(|file| file.reach(bytes));
}

/// Says that the file has `bytes`, and that its time goes into coding one graph.
pub(crate) fn follow_graph(bytes: u64) {
    with_file(|file| file.graph_bytes.store(bytes, Relaxed));
}

/// Reports that `done` of a graph's `nodes` are coded.
pub(crate) fn reach_node(done: u32, nodes: u32) {
    with_file(|file| {
        let bytes = u128::from(file.graph_bytes.load(Relaxed));
        file.reach((bytes * u128::from(done) / u128::from(nodes.max(1))) as u64);
    });
}

/// Reports a file to be done as far as it has been read.
pub(crate) struct ProgressReader<R> {
    input: R,
    position: u64,
}

impl<R> ProgressReader<R> {
    pub fn new(input: R) -> Self {
        Self { input, position: 0 }
    }
}

impl<R: Read> Read for ProgressReader<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        crate::cancel::check()?;
        let length = self.input.read(bytes)?;
        self.position += length as u64;
        reach(self.position);
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_counts_as_far_as_its_furthest_pass_and_only_while_it_is_unfinished() {
        let meter = Meter::default();
        let _attached = meter.attach();
        let file = start_file();
        follow_graph(1000);
        let reporter = Reporter::current();
        let helper = std::thread::spawn(|| {
            let _attached = reporter.attach();
            reach_node(3, 10);
        });
        helper.join().unwrap();
        reach(100);
        assert_eq!(meter.bytes(), 300);
        drop(file);
        assert_eq!(meter.bytes(), 0);
    }
}
