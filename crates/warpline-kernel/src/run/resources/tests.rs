use std::fs;

use super::*;

const VERSION_2: &str = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate";

/// The memory limits and the CPU quotas on a system with these files under `/sys/fs/cgroup`.
fn limits(memberships: &str, mounts: &str, files: &[(&str, &str)]) -> [Vec<f64>; 2] {
    let root = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    };
    write("proc/self/cgroup", memberships);
    write("proc/self/mountinfo", &format!("22 1 8:1 / / rw - ext4 /dev/sda1 rw\n{mounts}"));
    files.iter().for_each(|(name, text)| write(&format!("sys/fs/cgroup/{name}"), text));
    let cgroups = Cgroups::find(root.path());
    [cgroups.memory_limits(), cgroups.cpu_quotas()]
        .map(|limits| limits.iter().map(|limit| limit.amount).collect())
}

#[test]
fn version_2_has_the_limits_of_a_container_and_of_a_job_above_its_task() {
    let container = [("memory.max", "1000"), ("cpu.max", "150000 100000")];
    assert_eq!(limits("0::/", VERSION_2, &container), [[1000.0], [1.5]]);
    let job = [
        ("job/memory.max", "2000"),
        ("job/task/memory.max", "max"),
        ("job/task/cpu.max", "max 100000"),
        ("other/memory.max", "5"),
    ];
    assert_eq!(limits("0::/job/task", VERSION_2, &job), [vec![2000.0], vec![]]);
    assert_eq!(limits("0::/../elsewhere", VERSION_2, &container), [[]; 2]);
}

#[test]
fn version_1_has_a_hierarchy_for_each_controller() {
    let memberships = "5:cpuset:/\n4:memory:/docker/a/b\n2:cpu,cpuacct:/docker/a\n0::/";
    let mounts = "36 32 0:33 /docker/a /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n\
                  37 32 0:34 /docker/a /sys/fs/cgroup/c\\040pu ro - cgroup cgroup rw,cpu,cpuacct";
    let files = |quota| {
        [
            ("memory/memory.limit_in_bytes", "3000"),
            ("memory/b/memory.limit_in_bytes", "9223372036854771712"),
            ("c pu/cpu.cfs_quota_us", quota),
            ("c pu/cpu.cfs_period_us", "100000"),
        ]
    };
    assert_eq!(limits(memberships, mounts, &files("400000")), [[3000.0], [4.0]]);
    assert_eq!(limits(memberships, mounts, &files("-1")), [vec![3000.0], vec![]]);
    assert_eq!(limits("", "", &files("400000")), [[]; 2]);
}

fn bound_to(cores: &str) -> Resources {
    Resources { cores: parse_cores(cores).unwrap(), ..Resources::default() }
}

fn cores_of(machine: &[Resources]) -> Vec<usize> {
    machine.iter().map(|rank| rank.share(machine).cores).collect()
}

#[test]
fn ranks_share_the_cores_that_they_may_use() {
    assert_eq!(cores_of(&["8-11,40-43"; 4].map(bound_to)), [2; 4]);
    assert_eq!(cores_of(&["0-7", "0-7", "8-15", "16"].map(bound_to)), [4, 4, 8, 1]);
    assert_eq!(cores_of(&["0-11"; 6].map(bound_to)), [2; 6]);
    assert_eq!(cores_of(&["0-1"; 3].map(bound_to)), [1; 3]);
}

#[test]
fn ranks_share_the_limits_of_the_cgroups_that_they_are_in() {
    let rank = |own| {
        let limits = |of_job, of_rank| {
            vec![
                Limit { cgroup: (0, own), amount: of_rank },
                Limit { cgroup: (0, 9), amount: of_job },
            ]
        };
        let (cpu_quotas, memory_limits) = (limits(6.0, 5.0), limits(1000.0, 400.0));
        Resources { cpu_quotas, memory_limits, ..bound_to("0-63") }
    };
    assert_eq!(rank(1).share(&[rank(1), rank(2)]), Share { cores: 3, memory: Some(400) });
    assert_eq!(rank(1).share(&[rank(1), rank(1)]), Share { cores: 2, memory: Some(200) });
}
