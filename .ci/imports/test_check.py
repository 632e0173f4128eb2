"""Runs the check on small crates with planted faults."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).resolve().with_name("check.py")


def check(files: dict[str, str], package: str = "sample") -> subprocess.CompletedProcess:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Cargo.toml").write_text(f'[package]\nname = "{package}"\nedition = "2024"\n[workspace]\n')
        for name, source in files.items():
            file = Path(folder, "src", name)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(source)
        return subprocess.run([sys.executable, "-B", CHECK], cwd=folder, capture_output=True, text=True)


def pair(low: str, root: str = "") -> dict[str, str]:
    """A crate in which `high` imports `low`."""
    high = "use crate::low::Low; pub struct High; pub fn high() {}"
    return {"lib.rs": f"mod high; mod low; {root}", "high.rs": high, "low.rs": f"pub struct Low;\n{low}"}


class Case(unittest.TestCase):
    def passes(self, files: dict[str, str], package: str = "sample") -> None:
        result = check(files, package)
        self.assertEqual((result.returncode, result.stderr), (0, ""))

    def fails(self, files: dict[str, str], *texts: str, package: str = "sample") -> None:
        result = check(files, package)
        self.assertEqual(result.returncode, 1)
        self.assertNotIn("Traceback", result.stderr)
        for text in texts:
            self.assertIn(text, result.stderr)


class Cycles(Case):
    def test_every_way_to_name_a_module_closes_a_cycle(self):
        for low, root in [
            ("use crate::high::High;", ""),
            ("use super::high::High as Tall;", ""),
            ("use crate::{high::{self}, low};", ""),
            ("use crate::high::*;", ""),
            ("pub use crate::high::High;", ""),
            ("fn f() { use crate::high::High; }", ""),
            ("fn f<'a>(_: &'a u8) -> Vec<crate::high::High> { g('\"') }", ""),
            ("fn f() { assert!(0..crate::high::made_by_a_macro()); }", ""),
            ("macro_rules! m { () => { $crate::high::High } }", ""),
            ("use crate::High;", "pub use high::High;"),
            ("use crate::Tall;", "pub use self::high::High as Tall;"),
            ("use crate::High;", "pub use high::*;"),
            ("use crate::high;", "pub use high::high;"),
            ("use super::*; fn f(_: High) {}", "use high::High;"),
            ("use crate::all::High;", "mod all { pub use crate::High; } pub use high::High;"),
            ("mod inner { use super::super::high::High; }", ""),
            ("#[cfg(not(test))] use crate::high::High;", ""),
            ("#[cfg(any(test, loom))] use crate::high::High;", ""),
            ("#[cfg(test)] fn f() {} use crate::high::High;", ""),
            ("struct S { #[cfg(test)] pub(crate) a: u8, b: crate::high::High }", ""),
        ]:
            with self.subTest(low):
                self.fails(pair(low, root), "a cycle", "src/low.rs:2: ", "src/high.rs:1: crate::low::Low")

    def test_comments_strings_and_tests_close_none(self):
        for low in [
            "",
            "/// See [`crate::high::High`].",
            "/* /* nested */ crate::high::High */",
            'const S: [&str; 2] = ["\\" crate::high::High", r#"" crate::high::High"#];',
            "#[cfg(test)] use crate::{high::High, low};",
            "#[cfg(test)] mod tests { use crate::high::High; }",
            "#[cfg(all(test, not(loom)))] #[allow(unused)] mod not_even_read;",
            "#[cfg(test)] pub fn f<A, B>(_: crate::high::High) {}",
            "mod tests { #![cfg(test)] use crate::high::High; }",
            "use super::*; fn f(high: u8) {}",
            "use other_crate::high::High;",
        ]:
            with self.subTest(low):
                self.passes(pair(low))

    def test_a_long_cycle_inside_a_folder(self):
        files = {
            "main.rs": "mod folder;",
            "folder/mod.rs": "mod a; mod b; mod c; use a::A;",
            "folder/a.rs": "use super::b::B; pub struct A;",
            "folder/b.rs": "mod deep; pub struct B;",
            "folder/b/deep.rs": "use crate::folder::{\n    c::C,\n};",
            "folder/c.rs": "use super::A; pub struct C;",
        }
        self.fails(files, "folder::a -> folder::b -> folder::c -> folder::a", "src/folder/b/deep.rs:2: ")

    def test_parent_and_child_may_use_each_other(self):
        parent = "mod child; use child::Child; struct Parent;"
        self.passes({"lib.rs": "mod a;", "a/mod.rs": parent, "a/child.rs": "use super::Parent; pub struct Child;"})

    def test_a_module_in_a_file_of_another_name(self):
        files = pair('#[path = "elsewhere.rs"] mod inner;') | {"elsewhere.rs": "use crate::high::High;"}
        self.fails(files, "a cycle", "src/elsewhere.rs:1: ")


class TopLayer(Case):
    @staticmethod
    def core(kernel: str) -> dict[str, str]:
        return {
            "lib.rs": "mod cluster; mod kernel; mod types; pub use cluster::Node; mod internals { use crate::Node; }",
            "cluster.rs": "pub use crate::types::NodeId; pub struct Node;",
            "types.rs": "pub struct NodeId;",
            "kernel.rs": kernel,
        }

    def test_the_root_and_internals_may_import_the_cluster(self):
        self.passes(self.core("use crate::types::NodeId;"), "valleywarp-core")

    def test_the_kernel_may_not_even_without_a_cycle(self):
        for kernel in ["use crate::cluster::Node;", "use crate::Node;", "use crate::cluster::NodeId;"]:
            with self.subTest(kernel):
                self.fails(self.core(kernel), "from below it", "src/kernel.rs:1: ", package="valleywarp-core")
                self.passes(self.core(kernel))

    def test_a_renamed_cluster_does_not_end_the_rule_silently(self):
        self.fails(pair(""), "there is no module `cluster`", package="valleywarp-core")


if __name__ == "__main__":
    unittest.main()
