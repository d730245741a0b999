//! The rows of a table or a contact sheet: one for each fit, or one for each dataset.

use std::collections::HashMap;

use itertools::Itertools;

use super::Aggregator;
use super::stream::Pager;
use crate::error::{Error, Result};
use crate::store::{Address, Catalog, ReadDepth, StoredFit};

#[derive(Clone)]
pub(super) struct TableRows {
    pub catalog: Catalog,
    /// Each chosen fit, with the row that it belongs to.
    pub members: Vec<RowFit>,
    pub labels: Vec<String>,
}

#[derive(Clone)]
pub(super) struct RowFit {
    pub id: i64,
    pub address: Address,
    pub row: usize,
}

impl TableRows {
    pub fn by_fit(aggregator: &Aggregator) -> Result<Self> {
        let members = members(aggregator)?;
        let varies = |part: fn(&Address) -> &String| {
            !members.iter().map(|fit| part(&fit.address)).all_equal()
        };
        let shown = [varies(|at| &at.path_prefix), true, varies(|at| &at.name)];
        let label = |RowFit { address, .. }: &RowFit| {
            let parts =
                [&address.path_prefix, &address.unique_tag, &address.name].into_iter().zip(shown);
            let label = parts
                .filter(|(part, shown)| *shown && !part.is_empty())
                .map(|(part, _)| part)
                .join("/");
            if label.is_empty() { address.name.clone() } else { label }
        };
        Ok(Self {
            catalog: aggregator.catalog.clone(),
            labels: members.iter().map(label).collect(),
            members,
        })
    }

    pub fn by_dataset(aggregator: &Aggregator) -> Result<Self> {
        let (mut members, mut labels, mut rows) =
            (members(aggregator)?, Vec::new(), HashMap::new());
        for RowFit { address, row, .. } in &mut members {
            let dataset = address.dataset();
            *row = *rows.entry(dataset.to_owned()).or_insert_with(|| {
                labels.push(dataset.to_owned());
                labels.len() - 1
            });
        }
        Ok(Self { catalog: aggregator.catalog.clone(), members, labels })
    }

    /// The fits of the search of this name, or of any search. No two are in the same row.
    pub fn of_search(&self, name: Option<&str>) -> Result<Vec<&RowFit>> {
        let is_wanted = |fit: &&RowFit| name.is_none_or(|name| fit.address.name == name);
        let members: Vec<_> = self.members.iter().filter(is_wanted).collect();
        if let (Some(name), true) = (name, members.is_empty() && !self.members.is_empty()) {
            let names =
                self.members.iter().map(|fit| &fit.address.name).unique().take(10).join(", ");
            return Err(Error::setting(format!(
                "no fit's search is named {name:?}. There are: {names}"
            )));
        }
        let mut taken = HashMap::new();
        for fit in &members {
            if let Some(other) = taken.insert(fit.row, &fit.address) {
                let remedy = match other.name == fit.address.name {
                    true => "Leave one out with a query, such as completed_only()",
                    false => "Say which with from_search(name)",
                };
                let (dataset, address) = (&self.labels[fit.row], &fit.address);
                return Err(Error::setting(format!(
                    "the dataset {dataset:?} has two fits, {other} and {address}. {remedy}"
                )));
            }
        }
        Ok(members)
    }

    pub fn read(&self, members: &[&RowFit]) -> impl Iterator<Item = Result<StoredFit>> {
        let fits =
            Pager::new(&self.catalog, members.iter().map(|fit| fit.id).collect(), ReadDepth::Whole);
        // If the database was deleted and created again, the id may belong to another fit.
        fits.zip(members).map(|(fit, member)| match fit {
            Ok(fit) if fit.record.address != member.address => {
                Err(Error::store(format!("{} has been deleted or renamed", member.address)))
            }
            fit => fit,
        })
    }
}

fn members(aggregator: &Aggregator) -> Result<Vec<RowFit>> {
    let ids = aggregator.ids()?;
    let reader = aggregator.catalog.reader()?;
    let member = |(row, id)| Ok(RowFit { id, address: reader.address(id)?, row });
    ids.into_iter().enumerate().map(member).collect()
}
