package report

import (
	"bytes"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon"
	"github.com/jointmri/jointmri/recon/mri"
)

const markup = `</pre></title><b id="typed">"a" & 'b'</b>`

// flatSlices returns a page of two frames of three slices. Their pixels are all 1, 2 and 4, and then 3, none and 0.5.
func flatSlices(t *testing.T) string {
	t.Helper()
	r := &Report{
		Title: markup, Command: markup, Notes: []string{markup + "!", "slice 1: mended " + markup}, Frames: 2, Slices: 3,
		Warnings: []Finding{{markup, "doubted " + markup, []int{1, 2}}}, Repairs: []Finding{{markup, "mended " + markup, nil}},
	}
	for i, value := range []float32{1, 2, 4, 3, 0, 0.5} {
		if value == 0 {
			continue
		}
		flat := &kspace.Image{Height: 6, Width: 8, Pixels: slices.Repeat([]complex64{complex(0, value)}, 48)}
		holed := &kspace.Image{Height: 6, Width: 8, Pixels: slices.Concat(make([]complex64, 8), flat.Pixels[8:])}
		scan := &kspace.Scan{Coils: 2, Height: 6, Width: 8, Data: slices.Repeat(holed.Pixels, 2)}
		s, err := r.Render(i, scan, &mri.Result{
			Image: flat, ZeroFilled: holed, Residual: holed, Std: holed, Maps: holed, Theta: kspace.Phantom(6, 8),
			Summary: mri.Summary{
				ModelReason: markup, Objective: []float64{3, 2, 1}, Stop: recon.IterationLimit,
				Check: &mri.Check{HeldOut: 0.06, Error: 1.25, Errors: []float64{2, 1.25, 1.5}, FillIn: []float64{1, 0.75, 0}},
			},
		})
		if err != nil {
			t.Fatal(err)
		}
		r.Add(s)
	}
	var page bytes.Buffer
	if err := r.Write(&page); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func TestPageIsCompleteAndSelfContained(t *testing.T) {
	page := flatSlices(t)
	rest := page
	for _, part := range []string{
		"In slices 1–2 of frame 0: doubted", "mended", "Play", "Zero-filled", "Residual", "Uncertainty", "Sampling mask", "sensitivity maps", "Edges",
		`"0.0,0.0 150.0,200.0 300.0,133.3 "`, `"0.0,0.0 150.0,50.0 300.0,200.0 "`, "Convergence", "6.0%", "1.25 × the noise", "Parameters", "Notes",
	} {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Fatalf("the page lacks %q, or has it too early", part)
		}
	}
	for _, part := range []string{"slice 1: mended", recon.IterationLimit.String(), recon.NotConvex.String(), "NaN"} {
		if strings.Contains(page, part) {
			t.Errorf("the page says %q", part)
		}
	}
	for _, link := range regexp.MustCompile(`(?:src|href)="(.{5})`).FindAllStringSubmatch(page, -1) {
		if link[1] != "data:" {
			t.Errorf("the page refers to %s", link[0])
		}
	}
	if strings.Contains(page, "<b id") {
		t.Error("text became markup")
	}
}

func TestControlsInChromium(t *testing.T) {
	const probe = `<script>(async () => {
		const seen = [];
		const look = async () => {
			await Promise.all(Array.from(document.querySelectorAll("canvas"), unpack));
			await new Promise(resolve => setTimeout(resolve));
			const canvas = document.querySelector("section:not([hidden]) canvas");
			seen.push(empty.hidden ? canvas.getContext("2d").getImageData(3, 3, 1, 1).data[0] >> 2 : "none");
		};
		for (const [id, value] of [["frame", 1], ["slice", 0], ["slice", 1], ["frame", 0], ["slice", 2], ["slice", 0], ["level", 0.25], ["window", 0.25], ["level", 0.3]]) {
			const input = document.getElementById(id);
			input.value = value;
			input.dispatchEvent(new Event("input", {bubbles: true}));
			await look();
		}
		document.getElementById("restore").click();
		const frame = document.getElementById("frame");
		for (const next of ["1", "0"]) {
			play.click();
			while (frame.value !== next) await new Promise(resolve => setTimeout(resolve, 5));
			play.click();
			await look();
		}
		console.log("seen " + seen + " text " + (document.querySelector("pre").textContent === document.querySelector("h1").textContent) + " " + document.querySelector("h1").textContent.length);
		window.close();
	})()</script>`
	console := inChromium(t, flatSlices(t)+probe)
	// White is 4, and grey is read in 64 steps, clear of rounding.
	if want := fmt.Sprint("seen none,47,none,32,63,16,32,32,19,47,16 text true ", len(markup)); !bytes.Contains(console, []byte(want)) {
		t.Errorf("the console lacks %q:\n%s", want, console)
	}
}

func TestLongStudiesAreThinnedAroundTheMiddle(t *testing.T) {
	for _, c := range []struct{ frames, slices, contrasts, wantFrames, wantSlices int }{
		{1, 1, 1, 1, 1}, {1, 64, 1, 1, 64}, {1, 65, 1, 1, 33}, {1, 1000, 1, 1, 63}, {1, 100, 3, 1, 20}, {1, 5, 100, 1, 1},
		{25, 10, 1, 25, 5}, {13, 80, 1, 13, 9}, {300, 1, 1, 60, 1}, {300, 30, 2, 30, 2},
	} {
		r := Report{Frames: c.frames, Slices: c.slices, Contrasts: c.contrasts}
		shown := 0
		for i := range c.frames * c.slices {
			if r.Wants(i) {
				shown++
			}
		}
		if !r.Wants(c.frames/2*c.slices+c.slices/2) || shown != c.wantFrames*c.wantSlices {
			t.Errorf("%+v: %d are shown", c, shown)
		}
	}
}

func TestAFindingNamesItsPlace(t *testing.T) {
	for _, c := range []struct {
		report    Report
		positions []int
		want      string
	}{
		{Report{}, nil, ""},
		{Report{Slices: 2}, []int{0, 1}, ""},
		{Report{Slices: 9}, []int{0, 1, 2, 5, 7, 8}, "In slices 0–2, 5, 7–8: "},
		{Report{Slices: 9, Volume: true}, []int{4}, "In plane 4: "},
		{Report{Frames: 3, Slices: 2}, []int{2, 3, 4, 5}, "In frames 1–2: "},
		{Report{Frames: 2, Slices: 2}, []int{0, 3}, "In 2 of the 4 images: "},
	} {
		if got := c.report.where(Finding{Positions: c.positions}); got != c.want {
			t.Errorf("%v: got %q, want %q", c.positions, got, c.want)
		}
	}
}

// inChromium returns what a page logs before it closes its window.
func inChromium(t *testing.T, page string) []byte {
	t.Helper()
	chromium := testenv.Tool(t, "chromium")
	dir := t.TempDir()
	path := filepath.Join(dir, "report.html")
	if err := os.WriteFile(path, []byte(page), 0o600); err != nil {
		t.Fatal(err)
	}
	log := filepath.Join(dir, "console.log")
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--user-data-dir=" + filepath.Join(dir, "profile"), "--enable-logging", "--log-file=" + log,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	testenv.Run(t, testenv.Tool(t, "timeout"), append(append([]string{"120", chromium}, args...), (&url.URL{Scheme: "file", Path: path}).String())...)
	console, err := os.ReadFile(log)
	if err != nil {
		t.Fatal(err)
	}
	return console
}
