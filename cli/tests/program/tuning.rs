//! `tune`.

use crate::MODELS;
use crate::process::{Folder, Process, run};

#[test]
fn every_model_finishes_in_its_minimum_with_the_same_result() {
    for (model, threads) in MODELS.into_iter().zip([2, 3, 2, 1].into_iter().cycle()) {
        let tuning =
            run(&format!("tune {model} --threads {threads} --trial-time 5ms --json")).json();
        let [minimum, recommended] =
            ["minimum_bytes", "recommended_bytes"].map(|key| tuning[key].as_u64().unwrap());
        assert!(minimum <= recommended && minimum < 1 << 20, "{model}: {tuning}");
        assert_eq!(tuning["sizes"][0]["arena_bytes"], minimum);

        let expected = run(&format!("run {model} --sequential --output -")).succeeded();
        let tight = format!("run {model} --threads {threads} --memory {minimum}");
        let digest = run(&format!("{tight} --json")).json()["digest"].clone();
        assert!(expected.stderr.contains(digest.as_str().unwrap()), "{model}");
        assert!(
            run(&format!("{tight} --output -")).succeeded().stdout == expected.stdout,
            "{model}"
        );
    }
}

#[test]
fn the_minimum_holds_whatever_the_kernel_flags() {
    let model = format!("{} --end 20 --threads 2 --json", MODELS[0]);
    let minimum = run(&format!("tune {model} --trial-time 5ms")).json()["minimum_bytes"].clone();
    let expected = run(&format!("run {model}")).json();
    for flags in [
        "--quota 100000 --batch 5000",
        "--quota 1",
        "--queue skew --fossil scan",
        "--gvt barrier --gvt-interval 1ms",
        "--placement round-robin --uncommitted-limit 100000",
    ] {
        let tight = run(&format!("run {model} --memory {minimum} {flags}")).json();
        assert_eq!(tight["digest"], expected["digest"], "{flags}");
    }
}

#[test]
fn the_minimum_is_close_to_what_the_run_needs() {
    let model = "phold --lps 1000 --start-events 20 --end 1 --threads 2";
    let tuning = run(&format!("tune {model} --trial-time 5ms --json")).json();
    let nearly = tuning["minimum_bytes"].as_u64().unwrap() * 98 / 100;
    run(&format!("run {model} --memory {nearly}")).failed(1, &["out of memory"]);
}

#[test]
fn the_printed_flags_can_be_pasted() {
    let folder = Folder::new();
    let page = folder.file("tune.html");
    let words = format!("tune {} --threads 2 --batch 9 --trial-time 5ms --report", MODELS[0]);
    let text = Process::start(&words, &[&page]).wait().succeeded().stdout;
    let flags = text.lines().find_map(|line| line.trim().strip_prefix("flags")).unwrap().trim();
    let summary = run(&format!("run {} {flags} --json", MODELS[0])).json();
    assert_eq!(summary["batch"], 9);
    let rust = format!(
        ".memory_bytes({}).configure(|config|config.quota({},{}).batch(9))",
        summary["arena_bytes"], summary["quota"], summary["delta"]
    );
    assert!(text.replace(['_', ' '], "").contains(&rust.replace('_', "")), "{text}");

    let html = std::fs::read_to_string(&page).unwrap();
    assert!(html.contains(flags) && html.contains("<svg"));
}

#[test]
fn an_endless_run_is_tuned_as_far_as_the_time_limit() {
    let words = "tune phold --lps 64 --end inf --time-limit 50ms --trial-time 5ms";
    assert!(run(words).succeeded().stdout.contains("sure only up to time"));
    let tuning = run(&format!("{words} --json")).json();
    assert_eq!(tuning["stop_reason"], "interrupted");
    assert_eq!(tuning["trials_complete"], true);
    let manual = std::fs::read_to_string("../docs/command-line.md").unwrap();
    for key in [&tuning, &tuning["sizes"][0]].iter().flat_map(|one| one.as_object().unwrap().keys())
    {
        assert!(manual.contains(&format!("`{key}`")), "{key} is not in the manual");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_it_with_what_is_known() {
    let folder = Folder::new();
    let page = folder.file("tune.html");
    let running = Process::start("tune phold --lps 64 --end inf --json --report", &[&page]);
    // The file is made once Ctrl-C is taken over.
    crate::process::wait_until_made(&page);
    running.interrupt();
    let tuning = running.wait().interrupted();
    assert!(tuning["sequential_peak_buffers"].as_u64().unwrap() >= 64);
    assert_eq!(tuning["trials_complete"], false);
}
