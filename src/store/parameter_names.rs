//! Matches the names in a file to a model's parameters.

use crate::error::{Error, Result};
use crate::model::{Plan, pyautofit_extra, unknown_path};

/// The slot among the model's values that `name` stands for, in our spelling or PyAutoFit's.
pub(super) fn slot_of(plan: &Plan, name: &str) -> Result<usize> {
    let paths = plan.value_paths();
    let find = |wanted: &str| paths.iter().position(|path| path == wanted);
    let slot = find(name).or_else(|| find(&from_pyautofit_spelling(name))).or_else(|| {
        // In samples, `centre.centre_0` is cut to `centre_0`.
        let (tuple, index) = name.rsplit_once('_')?;
        index.parse::<usize>().ok().and_then(|index| find(&format!("{tuple}.{index}")))
    });
    slot.ok_or_else(|| unknown_path(name, paths.iter().map(String::as_str)))
}

/// PyAutoFit's `centre.centre_0` is `centre.0`, and its `array.prior_0_1` is `array.0.1`.
fn from_pyautofit_spelling(name: &str) -> String {
    let mut parts: Vec<&str> = Vec::new();
    for part in name.split('.') {
        let indices = [parts.last().copied().unwrap_or("prior"), "prior"]
            .iter()
            .find_map(|stem| part.strip_prefix(stem)?.strip_prefix('_'))
            .filter(|rest| rest.split('_').all(|index| index.parse::<usize>().is_ok()));
        match indices {
            Some(indices) => parts.extend(indices.split('_')),
            None => parts.push(part),
        }
    }
    parts.join(".")
}

/// For each of the model's values, the free parameter that it is simply equal to, if any.
pub(super) fn free_indices(plan: &Plan) -> Vec<Option<usize>> {
    // Expand the plan with distinct test values, once for each sign, to see which values are
    // copies.
    let copied = |scale: f64| {
        let free: Vec<_> = (1..=plan.dim()).map(|index| index as f64 * scale).collect();
        let mut values = vec![0.0; plan.value_paths().len()];
        plan.expand(&free, &mut values);
        let source = move |value: f64| {
            let index = ((value / scale).round() as usize).checked_sub(1)?;
            (free.get(index) == Some(&value)).then_some(index)
        };
        values.into_iter().map(source)
    };
    let trials = copied(std::f64::consts::PI).zip(copied(-std::f64::consts::E));
    trials.map(|(first, second)| first.filter(|_| first == second)).collect()
}

/// For each free parameter, which of the `names` holds it. A shared prior may go by any of its paths.
pub(super) fn free_columns(plan: &Plan, names: &[&str]) -> Result<Vec<usize>> {
    // Our own files, which may have thousands of columns, need no search.
    if names == plan.free_paths() {
        return Ok((0..names.len()).collect());
    }
    let free_indices = free_indices(plan);
    let mut columns = vec![None; plan.dim()];
    let mut in_formulas = Vec::new();
    for (column, name) in names.iter().enumerate() {
        if slot_of(plan, name).is_err() && lies_in_formula(plan, &free_indices, name) {
            in_formulas.push(column);
            continue;
        }
        let Some(parameter) = free_indices[slot_of(plan, name)?] else {
            return Err(Error::model(format!(
                "{name} varies in the file, but is not free in the model"
            )));
        };
        if let Some(earlier) = columns[parameter].replace(column) {
            let earlier = names[earlier];
            return Err(Error::model(format!(
                "{earlier} and {name} are the same parameter of the model"
            )));
        }
    }
    if let Some(&first) = in_formulas.first() {
        let left: Vec<_> = (0..plan.dim()).filter(|index| columns[*index].is_none()).collect();
        let extras = (0..plan.dim()).map(pyautofit_extra);
        let extras: Vec<_> = extras.filter_map(|name| slot_of(plan, &name).ok()).collect();
        let is_extra = |index: &usize| extras.contains(&plan.free_slots()[*index]);
        if left.len() != in_formulas.len() || (left.len() > 1 && !left.iter().all(is_extra)) {
            let name = names[first];
            return Err(Error::model(format!(
                "cannot tell which parameter of the model {name} is"
            )));
        }
        left.into_iter().zip(in_formulas).for_each(|(index, column)| columns[index] = Some(column));
    }
    let found = |(column, path): (Option<usize>, &String)| {
        column.ok_or_else(|| {
            Error::model(format!("the model's free parameter {path} is not in the file"))
        })
    };
    columns.into_iter().zip(plan.free_paths()).map(found).collect()
}

/// PyAutoFit names a prior within a formula after a Python variable, which its model file lacks:
/// `sigma.self.slope`. Such columns are matched by elimination, and extra parameters by their
/// order.
fn lies_in_formula(plan: &Plan, free_indices: &[Option<usize>], name: &str) -> bool {
    let is_formula = |slot: usize| free_indices[slot].is_none() && !plan.is_fixed(slot);
    name.match_indices('.').any(|(end, _)| slot_of(plan, &name[..end]).is_ok_and(is_formula))
}
