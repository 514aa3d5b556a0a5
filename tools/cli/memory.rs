//! How much memory this process may still take.

use std::fs;
use std::path::Path;

/// The limits in bytes. They are `u64::MAX` where the system does not say.
#[derive(Clone, Copy)]
pub struct Room {
    /// Shared by the ranks of a node: free memory, or what a container or a batch job has left.
    pub node: u64,
    /// For this process alone, as `ulimit -v` sets it.
    pub process: u64,
}

impl Room {
    pub fn measure() -> Self {
        let read = |path| fs::read_to_string(path).unwrap_or_default();
        let free = number_after(&read("/proc/meminfo"), "MemAvailable:").map(|kib| kib << 10);
        let group = group_room(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup"));
        let process = number_after(&read("/proc/self/limits"), "Max address space");
        Self {
            node: free.into_iter().chain(group).min().unwrap_or(u64::MAX),
            process: process.unwrap_or(u64::MAX),
        }
    }

    /// What each of the `ranks` on this node may take.
    pub fn share(self, ranks: usize) -> u64 {
        self.process.min(self.node / ranks as u64)
    }
}

fn number_after(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The least room in the control groups of `membership` and in their ancestors.
fn group_room(mount: &Path, membership: &str) -> Option<u64> {
    let least_room = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit_file, usage_label) = match controllers {
            "" => (mount.to_owned(), "memory.max", "anon "),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |file| fs::read_to_string(root.join(group).join(file)).unwrap_or_default();
            let limit: u64 = read(limit_file).trim().parse().ok()?;
            // Cached files count against the limit too, but give way.
            let used = number_after(&read("memory.stat"), usage_label).unwrap_or(0);
            Some(limit.saturating_sub(used))
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(room).min()
    };
    membership.lines().filter_map(least_room).min()
}

#[test]
fn a_job_is_bound_by_the_limit_of_an_enclosing_group() {
    let mount = tempfile::tempdir().unwrap();
    let step = mount.path().join("job/step");
    fs::create_dir_all(&step).unwrap();
    fs::write(step.join("memory.max"), "max\n").unwrap();
    assert_eq!(group_room(mount.path(), "0::/job/step\n"), None);
    fs::write(mount.path().join("job/memory.max"), "4096\n").unwrap();
    fs::write(mount.path().join("job/memory.stat"), "anon 96\nfile 4000\n").unwrap();
    assert_eq!(group_room(mount.path(), "0::/job/step\n"), Some(4000));
}
