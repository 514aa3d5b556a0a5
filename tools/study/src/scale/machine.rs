//! The record of the machine that a study was started on.

use std::process::Command;
use std::time::SystemTime;
use std::{env, fs};

use serde_json::{Value, json};

/// The cores that this process may use.
pub(super) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// What the system does not tell is null.
pub(super) fn describe() -> Value {
    let numa_domains = fs::read_to_string("/sys/devices/system/node/online").ok();
    json!({
        "date": humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
        "command": env::args_os().map(|word| word.display().to_string()).collect::<Vec<_>>(),
        "version": env!("CARGO_PKG_VERSION"),
        "host": first_line("uname", &["-n"]),
        "system": first_line("uname", &["-srm"]),
        "processor": field("/proc/cpuinfo", "model name").or_else(|| first_line("sysctl", &["-n", "machdep.cpu.brand_string"])),
        "cores": cores(),
        "cores_per_socket": field("/proc/cpuinfo", "cpu cores"),
        "hardware_threads_per_socket": field("/proc/cpuinfo", "siblings"),
        "numa_domains": numa_domains.as_deref().map(str::trim),
        "memory": field("/proc/meminfo", "MemTotal"),
        "load": fs::read_to_string("/proc/loadavg").ok().and_then(|text| text.split(' ').next()?.parse::<f64>().ok()),
        "mpi": first_line("mpirun", &["--version"]),
    })
}

/// The value on the first line of the form `name: value`.
fn field(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields
        .find(|(key, _)| key.trim() == name)
        .map(|(_, value)| value.trim().into())
}

fn first_line(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .next()
        .map(String::from)
}
