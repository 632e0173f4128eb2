//! On RISC-V without an operating system, the firmware. Node, the sequential run that it has to
//! agree with. The `run` script builds both and compares them.
#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
#[allow(unsafe_code)]
mod board;
#[cfg(target_os = "none")]
mod firmware;

#[cfg(not(target_os = "none"))]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use valleywarp::{Digest, Simulation};
    use valleywarp_bare_metal::{CONFIG, PEAK_BUFFERS, model};

    let outcome = Simulation::new(&model()).configure(|_| CONFIG).sequential().run()?;
    assert_eq!(outcome.summary.sequential_peak_buffers, Some(PEAK_BUFFERS));
    println!("digest {}", Digest::of(&outcome.states)?);
    println!("committed_events {}", outcome.summary.counters.committed_events());
    Ok(())
}
