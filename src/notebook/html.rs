//! Reports as HTML. Colours come from the page, so they read in light and dark themes.

use crate::plot::InlineImage;
use crate::text::{Align, Report, ReportBlock, TextTable, escaped_markup};

pub(super) fn escape(text: &str) -> String {
    // Wrap each dollar sign in a span, so that MathJax does not take it to start a formula.
    escaped_markup(text).replace('$', "<span>$</span>")
}

pub(super) fn image(image: &InlineImage, description: &str) -> String {
    const STYLE: &str = "max-width:100%;height:auto;margin:.3em .6em .3em 0;vertical-align:top";
    let (width, description) = (image.width(), escaped_markup(description));
    let source = format!("data:image/png;base64,{}", base64::encode(&image.png));
    format!(r#"<img alt="{description}" width="{width}" style="{STYLE}" src="{source}">"#)
}

pub(super) fn report(report: &Report) -> String {
    let blocks: String = report.blocks.iter().map(block).collect();
    format!(r#"<div class="tex2jax_ignore mathjax_ignore">{blocks}</div>"#)
}

fn block(block: &ReportBlock) -> String {
    const WARNING: &str = "margin:.4em 0;padding:.4em .7em;max-width:60em;\
                           border-left:4px solid #e69f00;background:rgba(230,159,0,.14)";
    match block {
        ReportBlock::Heading(text) => {
            format!(r#"<div style="margin:.4em 0;font-weight:600">{}</div>"#, escape(text))
        }
        ReportBlock::Paragraph(text) => {
            format!(r#"<div style="margin:.4em 0">{}</div>"#, escape(text))
        }
        ReportBlock::Warning(text) => {
            format!(r#"<div style="{WARNING}"><b>Warning:</b> {}</div>"#, escape(text))
        }
        ReportBlock::Table(cells) => table(cells),
    }
}

fn table(table: &TextTable) -> String {
    let row = |tag: &str, cells: &mut dyn Iterator<Item = &String>| {
        let cell = |(text, (_, align)): (&String, &(String, Align))| {
            let side = if *align == Align::Left { "left" } else { "right" };
            format!(r#"<{tag} style="text-align:{side}">{}</{tag}>"#, escape(text))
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
