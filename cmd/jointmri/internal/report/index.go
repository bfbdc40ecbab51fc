package report

import (
	"bufio"
	"fmt"
	"io"
	"net/url"
	"slices"
)

// Index is the page of a batch's folder.
type Index struct {
	Version string
	Scans   []Scan
}

// Scan is an input of a batch. Its paths lead from the batch's folder, and have forward slashes.
type Scan struct {
	Input, Error      string
	Thumbnail, Report string
	Files             []string
	Warnings          []Finding
	// Unchecked says that the version that made the image gave no warnings at all.
	Unchecked bool
}

// The standings of a scan, in the order of the page.
const (
	failed = iota
	warned
	sound
)

func (s Scan) standing() int {
	switch {
	case s.Error != "":
		return failed
	case len(s.Warnings) > 0:
		return warned
	}
	return sound
}

// link keeps a name with #, % or a colon in it from being read as anything but a path.
func link(path string) string { return (&url.URL{Path: "./" + path}).EscapedPath() }

// Write writes the page, with the scans that need attention first.
func (x Index) Write(w io.Writer) error {
	var counts [3]int
	for _, s := range x.Scans {
		counts[s.standing()]++
	}
	title := fmt.Sprint(len(x.Scans), " scans")
	if len(x.Scans) == 1 {
		title = "1 scan"
	}
	p := page{bufio.NewWriter(w)}
	p.addHead(title, "img-src 'self' file:")
	p.add(`<body>
<header>
<h1>{}</h1>
<p>{}. Research software, not for diagnosis.</p>
</header>
<div class="scans">`, title, fmt.Sprintf("%d failed, %d with warnings, %d without", counts[failed], counts[warned], counts[sound]))
	for _, s := range slices.SortedStableFunc(slices.Values(x.Scans), func(a, b Scan) int { return a.standing() - b.standing() }) {
		p.addScan(s)
	}
	p.add("</div>\n<footer>jointmri {}</footer>\n</body>\n</html>", x.Version)
	return p.Flush()
}

func (p page) addScan(s Scan) {
	p.add(`<article class="{}">`, [...]string{failed: "failed", warned: "warned", sound: "sound"}[s.standing()])
	switch {
	case s.Thumbnail != "" && s.Report != "":
		p.add(`<a href="{}"><img alt="The middle slice, which opens the report" loading="lazy" src="{}"></a>`, link(s.Report), link(s.Thumbnail))
	case s.Thumbnail != "":
		p.add(`<img alt="The middle slice" loading="lazy" src="{}">`, link(s.Thumbnail))
	}
	p.add("<div><h3>{}</h3>", s.Input)
	if s.Error != "" {
		p.add("<p><strong>Failed:</strong> {}</p>", s.Error)
	}
	for _, w := range s.Warnings {
		p.add("<p><strong>Warning:</strong> {} <code>[{}]</code></p>", w.Message, w.Code)
	}
	if s.Unchecked {
		p.add("<p>The version that made this image gave no warnings. --refresh makes it again.</p>")
	}
	p.add("<nav>")
	for _, file := range s.Files {
		p.add(`<a href="{}">{}</a>`, link(file), file)
	}
	p.add("</nav></div></article>")
}
