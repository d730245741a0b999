//! Analyses that take many points at once, or ask which worker they run on.

use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;
use std::thread::ThreadId;
use std::time::Duration;

use autofit::prelude::*;
use autofit::{ErrorKind, Result};

use crate::harness::problems::{cube, log_normal};

type Likelihood = fn(&[f64]) -> f64;

fn peak(x: &[f64]) -> f64 {
    x.iter().map(|&x| log_normal(x, 0.4, 0.1)).sum()
}

fn nested() -> DynestyStatic {
    DynestyStatic::new().nlive(50).batch_size(32).seed(1).quiet()
}

fn one_by_one(likelihood: Likelihood) -> LikelihoodFn<Vec<f64>> {
    LikelihoodFn::new(move |x: &Vec<f64>| likelihood(x))
}

fn batched(likelihood: Likelihood) -> LikelihoodFn<Vec<f64>> {
    LikelihoodFn::batched(move |all: &[Vec<f64>], _| all.iter().map(|x| likelihood(x)).collect())
}

/// Takes only batches, and records the size and the worker of each. A launch is slow enough for threads.
#[derive(Default)]
struct Program(Mutex<Vec<(usize, usize)>>);

impl Analysis<Vec<f64>> for Program {
    fn log_likelihood(&self, _: &Vec<f64>) -> f64 {
        unreachable!("a fit gives it batches")
    }

    fn log_likelihoods(&self, all: &[Vec<f64>], worker: usize) -> Option<Vec<f64>> {
        self.0.lock().unwrap().push((all.len(), worker));
        std::thread::sleep(Duration::from_micros(500));
        Some(all.iter().map(|x| peak(x)).collect())
    }
}

#[test]
fn batches_give_the_samples_of_single_calls_in_few_launches() -> Result<()> {
    let model = cube(2, 0.0, 1.0);
    let expected = nested().fit(&model, &one_by_one(peak))?;
    for threads in [1, 4] {
        let program = Program::default();
        let result = nested().threads(threads).fit(&model, &program)?;
        assert_eq!(result.samples().parameters(), expected.samples().parameters());
        let (sizes, workers): (Vec<_>, BTreeSet<_>) =
            program.0.into_inner().unwrap().into_iter().unzip();
        assert_eq!(sizes.iter().sum::<usize>() as u64, result.likelihood_calls());
        assert!(sizes.contains(&(32 / threads)) && !sizes.contains(&0), "{sizes:?}");
        assert_eq!(workers.len() > 1, threads > 1);
    }
    Ok(())
}

#[test]
fn differences_and_workflows_take_batches_too() -> Result<()> {
    let model = cube(2, 0.0, 1.0);
    let optimised = |analysis| Lbfgs::new().starts(2).seed(1).quiet().fit(&model, &analysis);
    assert_eq!(
        optimised(batched(peak))?.samples().parameters(),
        optimised(one_by_one(peak))?.samples().parameters()
    );

    let joint = |first: LikelihoodFn<Vec<f64>>| -> Result<Joint> {
        let half = |x: &[f64]| if x[1] > 0.5 { f64::NEG_INFINITY } else { peak(x) };
        let mut joint = Joint::new();
        joint.add("a", &model, one_by_one(half))?;
        joint.add("b", &model, first)?;
        joint.share("0")?;
        Ok(joint)
    };
    let largest = std::sync::Arc::new(Mutex::new(0));
    let seen = largest.clone();
    let many = joint(LikelihoodFn::batched(move |all: &[Vec<f64>], _| {
        let mut largest = seen.lock().unwrap();
        *largest = all.len().max(*largest);
        all.iter().map(|x| peak(x)).collect()
    }))?;
    let (single, search) = (joint(one_by_one(peak))?, nested().threads(1));
    type Workflow<'a> = &'a dyn Fn(&Joint) -> Result<FitResult>;
    let fits: [Workflow; 2] = [&|joint| search.fit_joint(joint), &|joint| {
        Ok(search.fit_ep(joint, EpOptions::new().max_sweeps(1))?.globals())
    }];
    for fit in fits {
        assert_eq!(fit(&many)?.samples().parameters(), fit(&single)?.samples().parameters());
        assert!(std::mem::take(&mut *largest.lock().unwrap()) > 16);
    }
    Ok(())
}

#[test]
fn a_batch_has_the_guards_of_a_single_call() {
    let faults: [Likelihood; 3] = [
        |x| if x[0] > 0.9 { f64::NAN } else { peak(x) },
        |x| if x[0] > 0.9 { f64::INFINITY } else { peak(x) },
        |x| if x[0] > 0.9 { panic!("off the grid") } else { peak(x) },
    ];
    for (fault, threads) in faults.into_iter().flat_map(|fault| [(fault, 1), (fault, 3)]) {
        let [single, many] = [one_by_one(fault), batched(fault)].map(|analysis| {
            let result = nested().threads(threads).fit(&cube(2, 0.0, 1.0), &analysis)?;
            assert!(result.nan_calls() > 0);
            Ok::<_, autofit::Error>(result.warnings())
        });
        assert_eq!(single, many);
    }
}

#[test]
fn a_fault_of_a_whole_batch_is_a_clear_error() {
    type Length = fn(usize) -> usize;
    let answers: [(Length, &str); 4] = [
        (|_| 0, "returned 0 log likelihoods for a batch of 1"),
        (|count| count.min(8), "returned 8 log likelihoods for a batch of"),
        (|count| count + usize::from(count > 1), "Return one for each instance"),
        (|count| if count > 8 { panic!("out of memory") } else { count }, "panicked on a batch of"),
    ];
    for (length, words) in answers {
        let analysis =
            LikelihoodFn::batched(move |all: &[Vec<f64>], _| vec![0.0; length(all.len())]);
        let error = nested().threads(1).fit(&cube(2, 0.0, 1.0), &analysis).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Likelihood && error.to_string().contains(words),
            "{error}"
        );
    }
}

/// Fails if two threads are inside it with one index.
#[derive(Default)]
struct Scratch {
    in_use: Mutex<BTreeSet<usize>>,
    indices: Mutex<HashMap<ThreadId, BTreeSet<usize>>>,
}

impl Analysis<Vec<f64>> for Scratch {
    fn log_likelihood(&self, _: &Vec<f64>) -> f64 {
        unreachable!("a fit gives it the worker")
    }

    fn log_likelihood_on_worker(&self, x: &Vec<f64>, worker: usize) -> f64 {
        assert!(self.in_use.lock().unwrap().insert(worker), "two threads are worker {worker}");
        let thread = std::thread::current().id();
        self.indices.lock().unwrap().entry(thread).or_default().insert(worker);
        std::thread::sleep(Duration::from_micros(200));
        self.in_use.lock().unwrap().remove(&worker);
        peak(x)
    }
}

#[test]
fn each_thread_keeps_an_index_of_its_own() -> Result<()> {
    let (model, search) = (cube(2, 0.0, 1.0), nested().max_calls(300));
    let scratch = Scratch::default();
    std::thread::scope(|scope| {
        let fits =
            [(); 2].map(|()| scope.spawn(|| search.clone().threads(3).fit(&model, &scratch)));
        fits.into_iter().try_for_each(|fit| fit.join().unwrap().map(drop))
    })?;
    let indices = std::mem::take(&mut *scratch.indices.lock().unwrap());
    assert!(indices.len() > 2 && indices.values().all(|own| own.len() == 1), "{indices:?}");

    search.threads(8).fit_grid(&model, &scratch, [("0", 4)])?;
    assert!(scratch.indices.into_inner().unwrap().len() > 4);
    Ok(())
}
