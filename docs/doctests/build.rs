//! Lists the pages, so that a new one cannot be left untested.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;
use std::{env, error::Error, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=.");
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut files = BTreeSet::from([folder.join(env!("CARGO_PKG_README"))]);
    for entry in fs::read_dir(folder)? {
        files.insert(entry?.path());
    }
    files.retain(|file| file.is_file() && file.extension().is_some_and(|kind| kind == "md"));
    let mut modules = String::new();
    for page in files {
        let stem = page.file_stem().unwrap_or_default().to_string_lossy();
        let name = stem.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "_");
        writeln!(modules, "#[doc = include_str!({page:?})] mod {name} {{}}")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("pages.rs"), modules)?)
}
