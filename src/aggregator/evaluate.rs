//! The value of an expression in each of some fits.

use std::collections::HashMap;

use super::cell::CellValue;
use super::json_field::JsonGap;
use super::location::FieldLocation;
use super::sql::{SqlCompiler, id_list};
use crate::error::Result;
use crate::model::{Expr, json_number};
use crate::store::Catalog;

pub(super) struct Evaluated {
    pub cells: Vec<CellValue>,
    /// The fits that lack a JSON file which the expression reads, by id.
    pub gaps: HashMap<i64, JsonGap>,
}

pub(super) fn evaluate(catalog: &Catalog, expr: &Expr, ids: &[i64]) -> Result<Evaluated> {
    let reader = catalog.reader()?;
    let (mut cells, mut gaps) = (Vec::new(), HashMap::new());
    let mut on_gap = |id, gap| {
        gaps.insert(id, gap);
        Ok(())
    };
    // SQL would turn booleans into 0 and 1, and the largest integers into floats.
    if let Some(FieldLocation::Json(field)) = FieldLocation::of_expr(expr) {
        field.read(catalog, &reader, ids, &mut |id, value| {
            let value = value.or_else(|gap| on_gap(id, gap).map(|()| Default::default()))?;
            let not_finite = json_number(&value).filter(|number| !number.is_finite());
            cells.push(not_finite.map_or_else(|| CellValue::from(&value), CellValue::from));
            Ok(())
        })?;
    } else {
        let mut compiler = SqlCompiler::new(catalog, &reader);
        let (value, list) = (compiler.value(expr)?, compiler.bind(id_list(ids)));
        compiler.read_json(ids, &mut on_gap)?;
        cells = compiler.run(&format!(
            "SELECT {value} FROM json_each({list}) j LEFT JOIN fits f ON f.id = j.value ORDER BY j.key"
        ))?;
    }
    Ok(Evaluated { cells, gaps })
}
