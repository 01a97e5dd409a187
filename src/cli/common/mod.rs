//! What the commands share.

mod choosing;
mod codec;
mod context;
mod conversion;
mod failure;
mod fetching;
mod interrupt;
mod paths;
mod progress;
mod storing;
mod streams;
mod subject;
mod text;

pub use choosing::{AsOfArgs, explain_selection, note_undated, patterns};
pub use context::{Context, at_least_one, warner};
pub use conversion::{ConversionArgs, converted};
pub use failure::{Failure, Failures};
pub use fetching::EntryArgs;
pub use interrupt::clean_up_on_signals;
pub use paths::{archive_path, file_or_stream, local_path};
pub use progress::Bar;
pub use storing::{CodingArgs, IntakeArgs, KindArgs, ProtectionArgs, distinct_tags};
pub use streams::{Input, Output, OutputArgs, print, print_all, print_json, print_json_array};
pub use subject::Subject;
pub use text::{
    Columns, Table, count, facts, print_name, shown, size, tags_of, versioned_name, warn,
};
