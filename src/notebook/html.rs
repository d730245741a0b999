//! Reports as HTML. Colours come from the page, so they read in light and dark themes.

use crate::text::{Align, Report, ReportBlock, TextTable, escaped_html};

pub(super) fn report(report: &Report) -> String {
    let blocks: String = report.blocks.iter().map(block).collect();
    format!(r#"<div class="tex2jax_ignore mathjax_ignore">{blocks}</div>"#)
}

fn block(block: &ReportBlock) -> String {
    const WARNING: &str = "margin:.4em 0;padding:.4em .7em;max-width:60em;\
                           border-left:4px solid #e69f00;background:rgba(230,159,0,.14)";
    match block {
        ReportBlock::Heading(text) => {
            format!(r#"<div style="margin:.4em 0;font-weight:600">{}</div>"#, escaped_html(text))
        }
        ReportBlock::Paragraph(text) => {
            format!(r#"<div style="margin:.4em 0">{}</div>"#, escaped_html(text))
        }
        ReportBlock::Warning(text) => {
            // It is no link, since a notebook may be anywhere.
            let pointer =
                format!(r#"<small style="white-space:nowrap">{}</small>"#, text.pointer());
            let message = escaped_html(&text.message());
            format!(r#"<div style="{WARNING}"><b>Warning:</b> {message} {pointer}</div>"#)
        }
        ReportBlock::Table(cells) => table(cells),
    }
}

fn table(table: &TextTable) -> String {
    let row = |tag: &str, cells: &mut dyn Iterator<Item = &String>| {
        let cell = |(text, (_, align)): (&String, &(String, Align))| {
            let side = if *align == Align::Left { "left" } else { "right" };
            format!(r#"<{tag} style="text-align:{side}">{}</{tag}>"#, escaped_html(text))
        };
        format!("<tr>{}</tr>", cells.zip(&table.columns).map(cell).collect::<String>())
    };
    let mut html =
        String::from(r#"<table style="margin:.4em 0;font-variant-numeric:tabular-nums">"#);
    if table.has_header() {
        let headings = &mut table.columns.iter().map(|(name, _)| name);
        html += &format!("<thead>{}</thead>", row("th", headings));
    }
    let body: String = table.rows.iter().map(|cells| row("td", &mut cells.iter())).collect();
    html + &format!("<tbody>{body}</tbody></table>")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Topic;

    #[test]
    fn a_warning_is_escaped_and_points_to_its_entry() {
        let html = block(&ReportBlock::Warning(Topic::PriorEdge.warning("a <b")));
        assert!(html.contains("a &lt;b <small"), "{html}");
        assert!(html.contains(">[see docs/warnings.md#prior-edge]</small>"), "{html}");
    }
}
