//! The engine on work that is not physics: PageRank, as a loop of stages.
//!
//! No edge is written here. `follow` and `jump` run side by side, since neither writes what the
//! other uses, and `mix` waits for both.

use sinew_engine::{Buffers, Executor, GraphBuilder, Loop, LoopOutcome, LoopReport, Read, Write};

/// The chance that a reader follows a link, and does not jump to any page at all.
const DAMPING: f64 = 0.85;
const PAGES: usize = 1000;

fn main() -> Result<(), sinew_engine::Error> {
    // Every page links to the first, which links nowhere.
    let links: Vec<Vec<usize>> = (0..PAGES).map(|page| vec![0; page.min(1)]).collect();

    let mut buffers = Buffers::new();
    let links = buffers.add("links", links);
    let ranks = buffers.add("ranks", vec![1.0 / PAGES as f64; PAGES]);
    let followed = buffers.add("followed", vec![0.0; PAGES]);
    let jumped = buffers.add("jumped", 0.0);
    let change = buffers.add("change", f64::INFINITY);
    let report = buffers.add("report", LoopReport::default());

    let mut pass = GraphBuilder::new();
    let access = (Read(links), Read(ranks), Write(followed));
    pass.stage("follow", access, |(links, ranks, mut followed)| {
        followed.fill(0.0);
        for (targets, rank) in links.iter().zip(ranks.iter()) {
            for &target in targets {
                followed[target] += DAMPING * rank / targets.len() as f64;
            }
        }
        Ok(())
    });
    pass.stage("jump", (Read(links), Read(ranks), Write(jumped)), |(links, ranks, mut jumped)| {
        let chances = links.iter().map(|to| if to.is_empty() { 1.0 } else { 1.0 - DAMPING });
        *jumped = chances.zip(ranks.iter()).map(|(chance, rank)| chance * rank).sum();
        Ok(())
    });
    let access = (Read(followed), Read(jumped), Write(ranks), Write(change));
    pass.stage("mix", access, |(followed, jumped, mut ranks, mut change)| {
        *change = 0.0;
        for (rank, followed) in ranks.iter_mut().zip(followed.iter()) {
            let next = followed + *jumped / PAGES as f64;
            *change += (next - std::mem::replace(rank, next)).abs();
        }
        Ok(())
    });

    let mut graph = GraphBuilder::new();
    let settle = Loop::until(Read(change), |change| *change < 1e-10, pass);
    graph.repeat("settle", settle.cap(500).report_to(report));
    graph.compile()?.run(Executor::Parallel, &mut buffers)?;

    let (first, report) = (buffers.get(ranks)[0], *buffers.get(report));
    println!("after {} passes, the first page has a rank of {first:.6}", report.passes);
    let linked = DAMPING * (PAGES - 1) as f64;
    assert!((first - (1.0 + linked) / (PAGES as f64 + linked)).abs() < 1e-9);
    assert_eq!(report.outcome, LoopOutcome::Converged);
    Ok(())
}
