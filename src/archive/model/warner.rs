//! Telling the caller of trouble that did not stop the work.

use std::sync::Arc;

type Callback = dyn Fn(&str) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Warner(Option<Arc<Callback>>);

impl Warner {
    pub fn new(callback: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    pub fn warn(&self, warning: &str) {
        self.0.iter().for_each(|callback| callback(warning));
    }
}

// The types that hold one were unwind safe before they did, and nothing of theirs is in it.
impl std::panic::UnwindSafe for Warner {}
impl std::panic::RefUnwindSafe for Warner {}

impl std::fmt::Debug for Warner {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Warner")
    }
}
