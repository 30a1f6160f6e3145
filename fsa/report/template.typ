// Typesets the blocks of document.py. All text arrives as strings, which typst never reads as markup.
#let data = json("content.json")
#let tones = (good: rgb("#1b6e46"), warn: rgb("#94600a"), bad: rgb("#b3261e"), plain: rgb("#1f3a5f"))
#let sides = (l: left, c: center, r: right)
#let muted = luma(85)

#set document(title: data.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans", ..data.fonts), size: 10pt, lang: "en", region: "gb", hyphenate: false)
#set text(ligatures: false)
#set par(leading: 0.55em, spacing: 0.85em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 18mm, bottom: 20mm),
  footer: context {
    set text(size: 8.5pt, fill: muted)
    grid(columns: (1fr, auto), gutter: 2em, data.footer, counter(page).display("1 / 1", both: true))
  },
)
#show heading: set text(size: 12.5pt, fill: tones.plain)
#show heading: set block(above: 1.25em, below: 0.65em)

// A name or path with no spaces may break anywhere, rather than run out of its column.
#let pieces(word) = word.text.clusters().chunks(3).map(part => box(part.join())).join()
#let fitted(body) = layout(space => {
  show regex("\S{9,}"): word => context if measure(word).width > space.width { pieces(word) } else { word }
  body
})

#let run(part) = {
  let body = part.text
  if part.style == none { body } else if part.style == "strong" { strong(body) } else if part.style == "code" {
    text(font: ("DejaVu Sans Mono", "DejaVu Sans", ..data.fonts), size: 0.8em, body)
  } else { text(fill: tones.at(part.style), weight: "bold", body) }
}
#let runs(parts) = parts.map(run).join()
#let rich(parts) = fitted(runs(parts))

#let banner(it) = block(
  width: 100%,
  inset: (x: 10pt, y: 8pt),
  above: 0.8em,
  below: 0.8em,
  fill: tones.at(it.tone).lighten(92%),
  stroke: (left: 3pt + tones.at(it.tone)),
  {
    block(sticky: true, below: 0.7em, text(size: 12.5pt, weight: "bold", fill: tones.at(it.tone), rich(it.title)))
    if it.listed { list(..it.lines.map(rich)) } else { for line in it.lines { block(spacing: 0.65em, rich(line)) } }
  },
)

#let ruled-table(it) = block(breakable: it.breakable or it.rows.len() > 6, above: 0.9em, below: 0.9em, {
  set text(size: 9pt)
  set par(leading: 0.45em)
  set table.cell(breakable: false)
  table(
    columns: it.columns.map(column => if column.share > 0 { column.share * 1fr } else { auto }),
    align: it.columns.map(column => sides.at(column.align)),
    inset: (x: 4.5pt, y: 3.8pt),
    stroke: (_, y) => if y > 1 { (top: 0.3pt + luma(215)) },
    table.header(
      table.hline(stroke: 0.8pt),
      ..it.columns.map(column => table.cell(
        align: bottom + sides.at(column.align),
        strong(runs(column.header)),
      )),
      table.hline(stroke: 0.5pt),
    ),
    ..it.rows.map(row => row.zip(it.columns).map(((cell, column)) => if column.share > 0 { rich(cell) } else { runs(cell) })).flatten(),
    table.hline(stroke: 0.8pt),
  )
})

#let kinds = (
  heading: it => heading(runs(it.text)),
  paragraph: it => block(sticky: it.lead_in, rich(it.text)),
  note: it => block(above: 0.7em, below: 1em, text(size: 8.5pt, fill: muted, rich(it.text))),
  banner: banner,
  bullets: it => list(spacing: 0.65em, ..it.items.map(rich)),
  facts: it => block(breakable: it.rows.len() > 20, grid(
    columns: (24mm, 1fr),
    column-gutter: 3mm,
    row-gutter: 0.68em,
    ..it.rows.map(((label, body)) => (text(fill: muted, rich(label)), rich(body))).flatten(),
  )),
  table: ruled-table,
  figure: it => block(breakable: false, above: 1.1em, below: 1.2em, {
    align(center, image(it.image, alt: it.caption.map(part => part.text).join()))
    block(above: 0.5em, text(size: 9pt, fitted[#strong(it.label + ".") #runs(it.caption)]))
  }),
)

#block(below: 0.8em, text(size: 18pt, weight: "bold", fill: tones.plain, fitted(data.title)))
#block(below: 1em, text(fill: muted, fitted(data.subtitle)))
#for it in data.blocks { kinds.at(it.kind)(it) }
