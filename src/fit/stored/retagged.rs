//! Lets a workflow find a fit of its own that has been given another tag.

use super::identity::place;
use crate::fit::SearchConfig;

/// The seed of a fit that is stored under this search's names, but was made under another tag.
///
/// `is_derived` says whether the workflow would have given that seed to that tag. An error in the
/// store gives `None`, and is left for the fit to report.
pub(crate) fn retagged_seed(
    search: &SearchConfig,
    is_derived: &dyn Fn(u64, &str) -> bool,
) -> Option<u64> {
    let (store, names) = place(&search.options).ok()??;
    let namesakes = store.namesakes(&names).ok()?;
    let seed = namesakes.iter().find_map(|(place, first_tag)| {
        let first_tag = first_tag.as_ref()?;
        let seed = place.fit().ok()?.record.search.settings["seed"].as_u64()?;
        is_derived(seed, first_tag).then_some(seed)
    })?;
    // A fit that this very search made comes first.
    let own = search.stored();
    let mut fits = namesakes.iter().filter_map(|(place, _)| place.fit().ok());
    fits.all(|fit| fit.record.search != own).then_some(seed)
}
