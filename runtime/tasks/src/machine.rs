//! What the operating system says about cores, memory domains and time.
#![allow(unsafe_code)]

use std::fs;

/// The cores that the calling thread may run on.
pub(crate) fn allowed_cores() -> Vec<usize> {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    cores.into_iter().map(|core| core.id).collect()
}

/// The cores that the job could use on this node if the launcher bound nothing.
pub(crate) fn launcher_cores() -> Option<usize> {
    let parent = std::os::unix::process::parent_id();
    let status = fs::read_to_string(format!("/proc/{parent}/status")).ok()?;
    let mut lines = status.lines();
    let list = lines.find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
    Some(count_cores(list))
}

/// Counts the members of a list such as `0-3,8`.
fn count_cores(list: &str) -> usize {
    let count = |item: &str| {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        (last.parse::<usize>().ok()? + 1).checked_sub(first.parse().ok()?)
    };
    list.trim().split(',').filter_map(count).sum()
}

/// The NUMA domain of a core, or 0 where the system does not say.
pub(crate) fn numa_domain(core: usize) -> usize {
    let entries = fs::read_dir(format!("/sys/devices/system/cpu/cpu{core}"));
    let domain = |entry: fs::DirEntry| {
        entry
            .file_name()
            .to_str()?
            .strip_prefix("node")?
            .parse()
            .ok()
    };
    let mut entries = entries.into_iter().flatten().flatten();
    entries.find_map(domain).unwrap_or(0)
}

/// Keeps the calling thread on `core`. Returns whether the system agreed.
pub(crate) fn pin(core: usize) -> bool {
    core_affinity::set_for_current(core_affinity::CoreId { id: core })
}

/// Nanoseconds on a clock that all processes of a node share, which `Instant` does not expose.
#[inline]
pub(crate) fn now() -> u64 {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

#[test]
fn core_lists_are_counted() {
    assert_eq!(count_cores("\t0-3,8,10-11\n"), 7);
}
