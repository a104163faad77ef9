//! `sinew train`, and the training that other commands do when they have to.

use std::ops::ControlFlow;

use clap::Args;
use sinew::{Scene, Training};

use crate::arguments::SceneArguments;
use crate::console::{Failure, note, print, warn};
use crate::progress::Progress;

#[derive(Args)]
pub struct TrainArguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// Solve only the Kth of N shares of the poses; a run without it merges them
    #[arg(long, value_name = "K/N", value_parser = share)]
    share: Option<(usize, usize)>,
}

fn share(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(own, all)| own.parse().ok().zip(all.parse().ok()));
    numbers
        .filter(|(own, all)| (1..=*all).contains(own))
        .ok_or("write two numbers, from 1/8 to 8/8")
}

/// Shows a bar, from the first time that there is anything to do.
fn shown(scene: &Scene) -> impl FnMut(usize, usize) -> ControlFlow<()> {
    let mut bar: Option<Progress> = None;
    move |done, total| {
        match &mut bar {
            Some(bar) => bar.advance(String::new()),
            None if done < total => {
                let stored =
                    if done > 0 { format!(", of which {done} are stored") } else { String::new() };
                note(format_args!("Training {} on {total} poses{stored}.", scene.name()));
                bar = Some(Progress::new("pose", total - done));
            }
            None => {}
        }
        if done == total {
            bar = None;
        }
        ControlFlow::Continue(())
    }
}

/// Its warnings come with the simulation's.
pub fn if_needed(scene: &Scene) -> Result<(), Failure> {
    if scene.needs_model() {
        scene.train(shown(scene))?;
    }
    Ok(())
}

pub fn train(arguments: &TrainArguments, json: bool) -> Result<(), Failure> {
    let scene = arguments.scene.load_untrained(&["solver.method=subspace".into()])?;
    // As a share, poses that cannot be stored are an error, and an early one.
    let (own, all) = arguments.share.unwrap_or((1, 1));
    let mut training = scene.train_share(own - 1, all, shown(&scene))?;
    training.warnings.iter().for_each(warn);
    if arguments.share.is_none() {
        let whole = scene.train(|_, _| {
            note("Fitting the bases and the cubatures.");
            ControlFlow::Continue(())
        })?;
        whole.warnings.iter().filter(|it| !training.warnings.contains(it)).for_each(warn);
        training = merged(training, whole);
        if training.model.is_none() {
            return Err(Failure::other("the model could not be stored"));
        }
    }
    if json {
        return print(serde_json::to_string_pretty(&training).map_err(Failure::other)?);
    }
    let Training {
        poses, solved, domains, modes, cubature_tets, contact_cubatures, seconds, ..
    } = training;
    print(format_args!(
        "poses       {poses}, of which {solved} were solved now, in {seconds:.1} s"
    ))?;
    let Some(model) = training.model else { return Ok(()) };
    print(format_args!("subspace    {modes} modes in {domains} domains"))?;
    print(format_args!("cubatures   {cubature_tets} tets, and {contact_cubatures} of contact"))?;
    print(format_args!("model       {}", model.display()))
}

fn merged(share: Training, mut whole: Training) -> Training {
    whole.solved += share.solved;
    whole.seconds += share.seconds;
    whole.warnings.retain(|warning| !share.warnings.contains(warning));
    whole.warnings.splice(..0, share.warnings);
    whole
}
