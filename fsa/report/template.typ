// Typesets the blocks of document.py. All text arrives as strings, which typst never reads as markup.
#let data = json("content.json")
#let tones = (good: rgb("#1b6e46"), warn: rgb("#94600a"), bad: rgb("#b3261e"), plain: rgb("#1f3a5f"))
#let muted = luma(85)

#set document(title: data.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, lang: "en", region: "gb", hyphenate: false)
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
#let wrapped(string) = {
  show regex("\S{25,}"): word => word.text.clusters().chunks(6).map(part => box(part.join())).join()
  string
}

#let run(part) = {
  let body = wrapped(part.text)
  if part.style == none { body } else if part.style == "strong" { strong(body) } else if part.style == "code" {
    text(font: ("DejaVu Sans Mono", "DejaVu Sans"), size: 0.8em, body)
  } else { text(fill: tones.at(part.style), weight: "bold", body) }
}
#let rich(parts) = parts.map(run).join()

#let banner(it) = block(
  width: 100%,
  inset: (x: 10pt, y: 8pt),
  above: 0.8em,
  below: 0.8em,
  fill: tones.at(it.tone).lighten(92%),
  stroke: (left: 3pt + tones.at(it.tone)),
  {
    block(sticky: true, below: 0.7em, text(size: 12.5pt, weight: "bold", fill: tones.at(it.tone), rich(it.title)))
    for line in it.lines { block(spacing: 0.65em, rich(line)) }
  },
)

#let ruled-table(it) = block(breakable: it.breakable or it.rows.len() > 6, above: 0.9em, below: 0.9em, {
  set text(size: 9.5pt)
  set par(leading: 0.45em)
  set table.cell(breakable: false)
  table(
    columns: it.columns.map(column => if column.share > 0 { column.share * 1fr } else { auto }),
    align: it.columns.map(column => if column.right { right } else { left }),
    inset: (x: 4.5pt, y: 3.8pt),
    stroke: (_, y) => if y > 1 { (top: 0.3pt + luma(215)) },
    table.header(
      table.hline(stroke: 0.8pt),
      ..it.columns.map(column => table.cell(
        align: bottom + if column.right { right } else { left },
        strong(rich(column.header)),
      )),
      table.hline(stroke: 0.5pt),
    ),
    ..it.rows.map(row => row.map(rich)).flatten(),
    table.hline(stroke: 0.8pt),
  )
})

#let kinds = (
  heading: it => heading(rich(it.text)),
  paragraph: it => block(sticky: it.lead_in, par(rich(it.text))),
  note: it => par(text(size: 9pt, fill: muted, rich(it.text))),
  banner: banner,
  bullets: it => list(spacing: 0.65em, ..it.items.map(rich)),
  facts: it => grid(
    columns: (31mm, 1fr),
    column-gutter: 3mm,
    row-gutter: 0.68em,
    ..it.rows.map(((label, body)) => (text(fill: muted, rich(label)), rich(body))).flatten(),
  ),
  table: ruled-table,
  figure: it => block(breakable: false, above: 1.1em, below: 1.2em, {
    align(center, image(it.image, alt: it.caption.map(part => part.text).join()))
    block(above: 0.5em, text(size: 9.5pt, [#strong(it.label + ".") #rich(it.caption)]))
  }),
)

#block(below: 0.6em, text(size: 18pt, weight: "bold", fill: tones.plain, wrapped(data.title)))
#block(below: 1em, text(fill: muted, wrapped(data.subtitle)))
#for it in data.blocks { kinds.at(it.kind)(it) }
