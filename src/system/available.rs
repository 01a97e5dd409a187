//! The memory that the process can get before an allocation fails or the kernel kills it.

use std::path::{Path, PathBuf};

use rustix::process::{Resource, getrlimit};

use crate::Limits;
use crate::budget::commands::BUDGET_OF_AVAILABLE;

/// This much is left for the program's own tables and buffers.
const RESERVE: u64 = 4 << 20;
/// The daemon has a few threads for each that is asked for, and each has a stack.
const BYTES_PER_THREAD: u64 = 32 << 20;
const BYTES_PER_WINDOW: u64 = 400 << 20;

#[derive(Clone, Copy)]
pub struct AvailableMemory {
    pub bytes: u64,
    /// Whether a file that is mapped counts against it.
    #[cfg_attr(
        not(all(any(feature = "daemon", feature = "mount"), target_os = "linux")),
        expect(dead_code)
    )]
    pub counts_maps: bool,
}

impl AvailableMemory {
    pub fn now() -> Self {
        let in_use =
            |key| super::own_status(key).and_then(|it| it.parse::<u64>().ok()).unwrap_or(0) << 10;
        let left =
            |resource, key| getrlimit(resource).current.map(|it| it.saturating_sub(in_use(key)));
        let (addresses, data) = (left(Resource::As, "VmSize"), left(Resource::Data, "VmData"));
        let read = |path: &Path| std::fs::read_to_string(path).ok();
        let least =
            [addresses, data, cgroup_limit(read), machine_memory(read)].into_iter().flatten().min();
        let bytes = least.map_or(u64::MAX, |least| least.saturating_sub(RESERVE));
        Self { bytes, counts_maps: addresses.is_some() }
    }

    /// Lowers the number of threads until each can decode the largest window.
    pub fn fit_windows(&self, asked: Limits) -> Limits {
        let threads = usize::try_from(self.bytes / BYTES_PER_WINDOW).unwrap_or(usize::MAX);
        asked.with_threads(asked.threads.min(threads))
    }

    /// Returns as much of `asked` as is safe.
    pub fn fit(&self, asked: Limits) -> Limits {
        let threads = usize::try_from(self.bytes / BYTES_PER_THREAD).unwrap_or(usize::MAX);
        let fitted = asked
            .with_memory(asked.memory.min(BUDGET_OF_AVAILABLE.of(self.bytes)))
            .with_threads(asked.threads.min(threads));
        if fitted != asked {
            super::heap::limit_arenas();
        }
        fitted
    }
}

fn machine_memory(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let text = read(Path::new("/proc/meminfo"))?;
    let total = text.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    total.split_whitespace().next()?.parse().ok().map(|kibibytes: u64| kibibytes << 10)
}

/// Returns the lowest limit of the process's cgroup and of those above it, in either version.
fn cgroup_limit(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let mut files = Vec::<PathBuf>::new();
    for line in read(Path::new("/proc/self/cgroup"))?.lines() {
        let (root, names, group): (_, &[&str], _) = match line.splitn(3, ':').collect::<Vec<_>>()[..]
        {
            [_, "", group] => ("/sys/fs/cgroup", &["memory.max", "memory.high"], group),
            [_, kinds, group] if kinds.split(',').any(|kind| kind == "memory") => {
                ("/sys/fs/cgroup/memory", &["memory.limit_in_bytes"], group)
            }
            _ => continue,
        };
        // In a container the path may be the host's, and only its top be there.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            files.extend(names.iter().map(|name| Path::new(root).join(group).join(name)));
        }
    }
    files.iter().filter_map(|file| read(file)?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_limit_on_the_way_up_counts_in_both_versions_of_cgroups() {
        let limit = |files: &[(&str, &str)]| {
            cgroup_limit(|path| {
                files.iter().find(|(name, _)| Path::new(name) == path).map(|it| it.1.into())
            })
        };
        let unified = [
            ("/proc/self/cgroup", "0::/jobs/7\n"),
            ("/sys/fs/cgroup/jobs/7/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "500\n"),
            ("/sys/fs/cgroup/memory.max", "900\n"),
        ];
        assert_eq!([limit(&unified), limit(&unified[..2])], [Some(500), None]);
        let container = [
            ("/proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/abc\n0::/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "300\n"),
        ];
        assert_eq!(limit(&container), Some(300));
    }
}
