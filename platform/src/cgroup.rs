//! The memory limits of Linux's control groups, in versions 1 and 2.

use std::fs;
use std::path::{Component, Path, PathBuf};

pub(super) struct GroupLimit {
    pub(super) folder: PathBuf,
    pub(super) bytes: u64,
    pub(super) is_hard: bool,
}

/// Those of this process's group, and of that group's ancestors. `root` is the root of the file system.
pub(super) fn limits(root: &Path) -> Vec<GroupLimit> {
    let read = |path: &str| fs::read(root.join(path)).unwrap_or_default();
    let (groups, mounts) = (read("proc/self/cgroup"), read("proc/self/mountinfo"));
    let (groups, mounts) = (String::from_utf8_lossy(&groups), String::from_utf8_lossy(&mounts));
    let mut limits = Vec::new();
    for version in [Version::One, Version::Two] {
        let group = groups.lines().find_map(|line| version.group(line)).unwrap_or("/");
        let mut mounts: Vec<_> = mounts.lines().filter_map(|line| version.mount(line)).collect();
        if mounts.is_empty() {
            mounts.push(Mount { group: "/".into(), point: version.usual_mount_point().into() });
        }
        let own = mounts.iter().find_map(|mount| Some((mount, mount.path_to(Path::new(group))?)));
        let (mount, path) = own.unwrap_or((&mounts[0], Path::new("")));
        let top = root.join(mount.point.strip_prefix("/").unwrap_or(&mount.point));
        for folder in path.ancestors().map(|ancestor| top.join(ancestor)) {
            // No limit reads as `max`, or as a number beyond any machine.
            let limit_in = |name| fs::read_to_string(folder.join(name)).ok()?.trim().parse().ok();
            for &(name, is_hard) in version.limit_files() {
                let Some(bytes) = limit_in(name) else { continue };
                limits.push(GroupLimit { folder: folder.clone(), bytes, is_hard });
            }
        }
    }
    limits
}

#[derive(Clone, Copy)]
enum Version {
    One,
    Two,
}

impl Version {
    /// Each with whether its limit is hard.
    fn limit_files(self) -> &'static [(&'static str, bool)] {
        match self {
            Self::One => &[("memory.limit_in_bytes", true)],
            // Above `memory.high` a process is not killed, but is slowed until it all but stands still.
            Self::Two => &[("memory.max", true), ("memory.high", false)],
        }
    }

    fn usual_mount_point(self) -> &'static str {
        match self {
            Self::One => "/sys/fs/cgroup/memory",
            Self::Two => "/sys/fs/cgroup",
        }
    }

    /// A line of `/proc/self/cgroup` is `ID:CONTROLLERS:GROUP`.
    fn group(self, line: &str) -> Option<&str> {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let is_ours = match self {
            Self::One => names_memory(controllers),
            Self::Two => controllers.is_empty(),
        };
        is_ours.then_some(group)
    }

    /// A line of `/proc/self/mountinfo` is `_ _ _ GROUP POINT ... - TYPE _ OPTIONS`.
    fn mount(self, line: &str) -> Option<Mount> {
        let (place, system) = line.split_once(" - ")?;
        let (mut place, mut system) = (place.split(' ').skip(3), system.split(' '));
        let is_ours = match (self, system.next()?) {
            (Self::One, "cgroup") => names_memory(system.nth(1)?),
            (Self::Two, "cgroup2") => true,
            _ => false,
        };
        let mut path =
            || Some(PathBuf::from(place.next()?.replace("\\040", " ").replace("\\134", "\\")));
        if is_ours { Some(Mount { group: path()?, point: path()? }) } else { None }
    }
}

fn names_memory(list: &str) -> bool {
    list.split(',').any(|name| name == "memory")
}

/// A container sees only its own group and those below it.
struct Mount {
    group: PathBuf,
    point: PathBuf,
}

impl Mount {
    /// From the mount point to `group`, if the mount shows it.
    fn path_to<'g>(&self, group: &'g Path) -> Option<&'g Path> {
        let path = group.strip_prefix(&self.group).ok()?;
        path.components().all(|it| matches!(it, Component::Normal(_))).then_some(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_2: &str = "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n";

    /// The hard limits, least first, in a tree with these files.
    fn limits_in(name: &str, files: &[(&str, &str)]) -> Vec<u64> {
        limits_of_kind(true, name, files)
    }

    fn limits_of_kind(is_hard: bool, name: &str, files: &[(&str, &str)]) -> Vec<u64> {
        let root = std::env::temp_dir().join(format!("cgroup-{name}-{}", std::process::id()));
        for (path, text) in files {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text).unwrap();
        }
        let of_kind = limits(&root).into_iter().filter(|limit| limit.is_hard == is_hard);
        let mut found: Vec<_> = of_kind.map(|limit| limit.bytes).collect();
        fs::remove_dir_all(root).unwrap();
        found.sort();
        found
    }

    #[test]
    fn version_2_gives_the_own_group_and_its_ancestors_but_no_other() {
        let files = [
            ("proc/self/cgroup", "0::/slurm/job_7/step:0/task_1\n"),
            (
                "proc/self/mountinfo",
                &format!(
                    "9 2 0:26 /slurm/job_8 /sys/fs/cgroup/slurm/job_8 rw - cgroup2 cgroup2 rw\n{VERSION_2}"
                ),
            ),
            ("sys/fs/cgroup/slurm/memory.max", "9000\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "4000\n"),
            ("sys/fs/cgroup/slurm/job_7/step:0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/step:0/task_1/memory.max", "5000\n"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "1\n"),
        ];
        assert_eq!(limits_in("two", &files), [4000, 5000, 9000]);
    }

    #[test]
    fn version_2_tells_the_limit_that_throttles_from_the_hard_one() {
        let files = [
            ("proc/self/cgroup", "0::/user/job/step\n"),
            ("proc/self/mountinfo", VERSION_2),
            ("sys/fs/cgroup/user/memory.max", "9000\n"),
            ("sys/fs/cgroup/user/memory.high", "7000\n"),
            ("sys/fs/cgroup/user/job/memory.max", "max\n"),
            ("sys/fs/cgroup/user/job/memory.high", "3000\n"),
            ("sys/fs/cgroup/user/job/step/memory.max", "5000\n"),
            ("sys/fs/cgroup/user/job/step/memory.high", "max\n"),
        ];
        assert_eq!(limits_of_kind(true, "high", &files), [5000, 9000]);
        assert_eq!(limits_of_kind(false, "high", &files), [3000, 7000]);
    }

    #[test]
    fn version_1_is_found_wherever_it_is_mounted_and_beside_version_2() {
        let mounts = "31 24 0:27 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      32 24 0:28 / /cg/my\\040memory rw - cgroup cgroup rw,cpuset,memory\n\
                      33 24 0:29 / /cg/unified rw - cgroup2 cgroup2 rw\n";
        let files = [
            ("proc/self/cgroup", "5:cpu:/other\n4:cpuset,memory:/user/job\n0::/session\n"),
            ("proc/self/mountinfo", mounts),
            ("cg/my memory/user/memory.limit_in_bytes", "3000\n"),
            ("cg/my memory/user/job/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/my memory/other/memory.limit_in_bytes", "1\n"),
            ("cg/cpu/user/memory.limit_in_bytes", "2\n"),
        ];
        assert_eq!(limits_in("one", &files), [3000, 9223372036854771712]);
    }

    #[test]
    fn a_container_has_its_own_group_at_the_top() {
        let mount = "32 24 0:28 /docker/ab /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n";
        let files = [
            ("proc/self/cgroup", "4:memory:/docker/ab/worker\n"),
            ("proc/self/mountinfo", mount),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"),
            ("sys/fs/cgroup/memory/worker/memory.limit_in_bytes", "1000\n"),
        ];
        assert_eq!(limits_in("container", &files), [1000, 2000]);
    }

    #[test]
    fn without_a_usable_group_the_top_one_counts() {
        let top = ("sys/fs/cgroup/memory.max", "2000\n");
        assert_eq!(limits_in("no-proc", &[top]), [2000]);
        let outside = [
            ("proc/self/cgroup", "0::/../other\n"),
            ("proc/self/mountinfo", VERSION_2),
            ("sys/fs/other/memory.max", "1\n"),
            top,
        ];
        assert_eq!(limits_in("outside", &outside), [2000]);
    }
}
