package report

import (
	"bufio"
	_ "embed"
	"fmt"
	"html"
	"io"
	"slices"
	"strconv"
	"strings"
)

var (
	//go:embed page.css
	style string
	//go:embed page.js
	script string
)

// fragment is the page's own markup. Only a constant converts to it unasked, so a user's text cannot.
type fragment string

// page writes HTML. It stands in for html/template, whose use of reflection
// stops the linker from pruning, and so costs every run 2 MB and a millisecond.
type page struct{ *bufio.Writer }

// add writes a line of markup with each {} replaced by an escaped text, which
// is safe between tags and inside a quoted attribute. Flush reports any error.
func (p page) add(markup fragment, texts ...string) {
	rest := string(markup)
	for _, text := range texts {
		var before string
		before, rest, _ = strings.Cut(rest, "{}")
		fmt.Fprint(p, before, html.EscapeString(text))
	}
	fmt.Fprintln(p, rest)
}

// flag returns a text, such as the name of a boolean attribute, or nothing.
func flag(name string, on bool) string {
	if on {
		return name
	}
	return ""
}

// Signature is near the start of every page, which tells it from one that is the user's own.
const Signature = `<meta name="generator" content="jointmri">`

// addHead begins a page that may load nothing but what its policy allows.
func (p page) addHead(title, policy string) {
	p.add(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
`+Signature+`
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; {}">
<title>{} · jointmri</title>`, policy, title)
	p.add("<style>\n" + fragment(style) + "</style>\n</head>")
}

// Write writes the page.
func (r *Report) Write(w io.Writer) error {
	p := page{bufio.NewWriter(w)}
	p.addHead(r.Title, "img-src data:; script-src 'unsafe-inline'")
	p.add(`<body data-black="{}" data-white="{}">
<header>
<h1>{}</h1>
<p>Research software, not for diagnosis.{}</p>
</header>`, fmt.Sprint(r.black), fmt.Sprint(r.white), r.Title, r.scope())
	p.addFindings(r, "warnings", "Warning: the image may be wrong", r.Warnings)
	p.addFindings(r, "repairs", "Flaws of the scan that were mended (--as-is leaves them)", r.Repairs)
	p.add("<noscript><p>The main images and the sliders need JavaScript.</p></noscript>")
	first := r.firstView()
	p.addControls(r, first)
	p.addVolume(r)
	// The view that is shown comes first, so that it is there while the rest of a large page loads.
	for _, hidden := range []bool{false, true} {
		for _, v := range r.views {
			if hidden == (v.place != first) {
				p.addView(r, v, hidden)
			}
		}
	}
	p.add(`<p id="empty" hidden>There is no signal here, so the image is zero.</p>`)
	if notes := r.otherNotes(); len(notes) > 0 {
		p.add("<h2>Notes on what was assumed</h2>\n<ul>")
		for _, note := range notes {
			p.add("<li>{}</li>", note)
		}
		p.add("</ul>")
	}
	if r.Command != "" {
		p.add("<h2>Command that repeats this run</h2>\n<pre>{}</pre>", r.Command)
	}
	p.add("<footer>jointmri {}</footer>", r.Version)
	p.add("<script>\n" + fragment(script) + "</script>\n</body>\n</html>")
	return p.Flush()
}

// firstView returns the place of the view that is nearest to the middle of the study.
func (r *Report) firstView() place {
	if len(r.views) == 0 {
		return place{Frame: r.Frames / 2}
	}
	distance := func(v view) int {
		frame, slice := v.Frame-r.Frames/2, v.Slice-r.Slices/2
		return frame*frame + slice*slice
	}
	return slices.MinFunc(r.views, func(a, b view) int { return distance(a) - distance(b) }).place
}

func (p page) addFindings(r *Report, id, title string, findings []Finding) {
	if len(findings) == 0 {
		return
	}
	p.add(`<aside id="{}"><h2>{}</h2>
<ul>`, id, title)
	for _, f := range findings {
		p.add("<li>{}{} <code>[{}]</code></li>", r.where(f), f.Message, f.Code)
	}
	p.add("</ul></aside>")
}

// addControls adds a slider for each way through the study. The first of them can be played.
func (p page) addControls(r *Report, first place) {
	p.add(`<form autocomplete="off">`)
	frames, planes := r.axes()
	playable := true
	for _, slider := range []struct {
		id, label string
		axis
		first int
	}{
		{"frame", "Frame", frames, first.Frame},
		{"slice", r.sliceLabel(), planes, first.Slice},
		{"contrast", "Contrast", axis{r.Contrasts, 1}, first.Contrast},
	} {
		if slider.length < 2 || slider.id == "slice" && r.imagesOnly && r.Volume {
			continue
		}
		var stops []string
		for i := range slider.length {
			if slider.shows(i) {
				stops = append(stops, strconv.Itoa(i))
			}
		}
		if playable && len(stops) > 1 {
			p.add(`<button type="button" id="play" data-along="{}">Play</button>`, slider.id)
			playable = false
		}
		p.add(`<label>{} <input id="{}" type="range" min="0" max="{}" value="{}" data-stops="{}"><output for="{}"></output></label>`, slider.label, slider.id,
			strconv.Itoa(len(stops)-1), strconv.Itoa(slices.Index(stops, strconv.Itoa(slider.first))), strings.Join(stops, ","), slider.id)
	}
	p.add(`<label>Window <input id="window" type="range" min="0.005" max="2" step="0.005" value="1"><output for="window"></output></label>
<label>Level <input id="level" type="range" min="0" max="2" step="0.005" value="0.5"><output for="level"></output></label>
<button type="button" id="restore" title="Reset window and level">Reset</button>
</form>`)
}

func (p page) addView(r *Report, v view, hidden bool) {
	shape := func(g Grid, height, width int) string { return fmt.Sprintf("%.5g", g.shape(height, width)) }
	p.add(`<section data-frame="{}" data-slice="{}" data-contrast="{}" {}>
<div class="images">`, strconv.Itoa(v.Frame), strconv.Itoa(v.Slice), strconv.Itoa(v.Contrast), flag("hidden", hidden))
	for _, m := range v.Images {
		p.add(`<figure><h3>{}</h3><canvas role="img" aria-label="{}" title="Drag to set window and level" width="{}" height="{}" style="--shape: {}" data-low="{}" data-peak="{}" data-levels="{}"></canvas>
<figcaption>{}</figcaption></figure>`, m.Title+flag(fmt.Sprint(", plane ", v.Slice), r.Volume), m.Title, strconv.Itoa(m.Width), strconv.Itoa(m.Height),
			shape(r.Grid, m.Height, m.Width), fmt.Sprint(m.Low), fmt.Sprint(m.Peak), m.Levels, m.Caption)
	}
	p.add(`</div>
<div class="panels">`)
	for _, m := range v.Panels {
		grid := r.Grid
		if m.ofKSpace {
			grid = Grid{}
		}
		p.add(`<figure><h3>{}</h3><div class="panel"><img alt="{}" style="--shape: {}" src="{}"></div><figcaption>{}</figcaption></figure>`,
			m.Title, m.Title, shape(grid, m.height, m.width), m.Source, m.Caption)
	}
	for _, c := range v.Charts {
		p.add(`<figure><h3>{}</h3>
<svg role="img" aria-label="{}" viewBox="-20 -60 340 340">
<path d="M0 0V200H300" fill="none" stroke="#566072" stroke-width="2"/>
<polyline points="{}" fill="none" stroke="#f5a142" stroke-width="4" stroke-linejoin="round"/>
<text y="-20">{} to {}</text>
<text y="228">{}</text><text x="150" y="228" text-anchor="middle">{}</text><text x="300" y="228" text-anchor="end">{}</text>
</svg><figcaption>{}</figcaption></figure>`, c.Title, c.Title, c.Points, c.Low, c.High, c.First, c.Along, c.Last, c.Caption)
	}
	p.add("</div>")
	p.addTable("The check against unseen samples", v.Check)
	p.addTable("Parameters", v.Parameters)
	p.add("</section>")
}

func (p page) addTable(title string, rows []row) {
	if len(rows) == 0 {
		return
	}
	p.add("<h2>{}</h2>\n<table>", title)
	for _, row := range rows {
		p.add(`<tr><th scope="row">{}</th><td>{}</td><td>{}</td></tr>`, row.Name, row.Value, row.Meaning)
	}
	p.add("</table>")
}
