//! A page: a title, then facts, tables and charts. All text is escaped, and nothing is fetched.

use super::chart::Chart;
use crate::facts::Facts;
use crate::failure::Failure;
use crate::files::outputs::WholeFile;
use crate::os::name::own_name;
use maud::{DOCTYPE, Markup, PreEscaped, html};

const STYLE: &str = include_str!("page.css");

#[must_use]
pub(crate) struct Page {
    title: String,
    blocks: Vec<Markup>,
}

impl Page {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), blocks: Vec::new() }
    }

    /// Adds the command line that made the page.
    pub(crate) fn command_line(self) -> Self {
        let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let words: Vec<_> = std::iter::once(own_name()).chain(words).collect();
        self.with(html! { pre.wide { (words.join(" ")) } })
    }

    /// Adds a line that stands out, if there is one.
    pub(crate) fn notice(self, text: Option<&str>) -> Self {
        self.with(html! { @if let Some(text) = text { p.wide.notice { (text) } } })
    }

    pub(crate) fn facts(self, heading: &str, facts: &Facts) -> Self {
        self.with(html! { @if !facts.is_empty() {
            section {
                h2 { (heading) }
                table.facts { @for (label, value) in facts { tr { th { (label) } td { (value) } } } }
            }
        }})
    }

    pub(crate) fn table(self, heading: &str, columns: &[&str], rows: &[Vec<String>]) -> Self {
        self.with(html! {
            section.wide {
                h2 { (heading) }
                table.figures {
                    tr { @for column in columns { th { (column) } } }
                    @for row in rows { tr { @for cell in row { td { (cell) } } } }
                }
            }
        })
    }

    pub(crate) fn chart(self, heading: &str, chart: &Chart) -> Self {
        self.with(html! { section { h2 { (heading) } (chart.markup()) } })
    }

    fn with(mut self, block: Markup) -> Self {
        self.blocks.push(block);
        self
    }

    pub(crate) fn html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy"
                        content="default-src 'none'; style-src 'unsafe-inline'";
                    title { (self.title) }
                    style { (PreEscaped(STYLE)) }
                }
                body { main { h1.wide { (self.title) } @for block in &self.blocks { (block) } } }
            }
        };
        page.into_string()
    }

    pub(crate) fn save(&self, file: WholeFile) -> Result<(), Failure> {
        let html = self.html();
        file.write(|writer| writer.write_all(html.as_bytes()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::chart::Axis;

    #[test]
    fn text_stays_text_everywhere() {
        let text = "<script>&";
        let lines = Chart::lines(Axis::linear(text), Axis::linear(text)).series(text, [(1.0, 2.0)]);
        let bars = Chart::bars(text, [text.into()], Axis::linear(text)).series(text, [(0.0, 2.0)]);
        let html = Page::new(text)
            .notice(Some(text))
            .facts(text, &vec![(text.into(), text.into())])
            .table(text, &[text], &[vec![text.into()]])
            .chart(text, &lines)
            .chart(text, &bars)
            .html();
        assert!(!html.contains("<script"), "{html}");
        assert_eq!(html.matches("&lt;script&gt;&amp;").count(), 18);
    }
}
