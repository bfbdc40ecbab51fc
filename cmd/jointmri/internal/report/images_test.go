package report

import (
	"bytes"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/kspace"
	"github.com/jointmri/jointmri/recon/mri"
)

func written(t *testing.T, r *Report) string {
	t.Helper()
	var page strings.Builder
	if err := r.Write(&page); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

// The volume is 8 axial slices of 4×6, of voxels 3×2×1 mm, rising towards the head. All are −1, but for +1 in slice 6, row 1, column 4.
func TestAVolumeIsCutInThreePlanesInChromium(t *testing.T) {
	stack := &mriio.Stack{Layout: mriio.Layout{Slices: 8, Geometry: &array.Geometry{
		StepX: [3]float64{1, 0, 0}, StepY: [3]float64{0, 2, 0}, StepSlice: [3]float64{0, 0, 3},
	}}}
	for range 8 {
		stack.Images = append(stack.Images, &kspace.Image{Height: 4, Width: 6, Pixels: slices.Repeat([]complex64{-1}, 24)})
	}
	stack.Images[6].Pixels[1*6+4] = 1
	const probe = `<script>(async () => {
		const tap = (canvas, down, right) => {
			const box = canvas.getBoundingClientRect();
			canvas.dispatchEvent(new MouseEvent("click", {clientX: box.left + right * box.width, clientY: box.top + down * box.height}));
		};
		tap(cuts[0], 1.5 / 4, 4.5 / 6);
		tap(cuts[1], 1.5 / 8, 4.5 / 6);
		await show();
		console.log("seen " + cuts.map(canvas => {
			const box = canvas.getBoundingClientRect(), grey = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
			const bright = grey.findIndex((v, i) => i % 4 === 0 && v > 128) / 4;
			return [canvas.ariaLabel, (box.width / box.height).toFixed(2), Math.floor(bright / canvas.width), bright % canvas.width].join(" ");
		}));
		window.close();
	})()</script>`
	console := inChromium(t, written(t, OfImages(stack))+probe)
	if want := "seen Axial 0.75 1 4,Coronal 0.25 1 4,Sagittal 0.33 1 1"; !bytes.Contains(console, []byte(want)) {
		t.Errorf("the console lacks %q:\n%s", want, console)
	}
}

func TestPixelsKeepTheirShapeAndAFingerOnlyScrollsInChromium(t *testing.T) {
	page := OfImages(&mriio.Stack{
		Layout: mriio.Layout{Geometry: &array.Geometry{StepX: [3]float64{1, 0, 0}, StepY: [3]float64{0, 4, 0}}},
		Images: []*kspace.Image{kspace.Phantom(8, 16)},
	})
	const probe = `<script>
		const canvas = document.querySelector("canvas"), box = canvas.getBoundingClientRect();
		console.log("seen " + (box.width / box.height).toFixed(2) + " " + ["touch", "mouse"].map(pointerType => {
			canvas.dispatchEvent(new PointerEvent("pointermove", {pointerType, buttons: 1, movementY: 20}));
			return level.value;
		}));
		window.close();
	</script>`
	if console, want := inChromium(t, written(t, page)+probe), "seen 0.50 0.5,0.6"; !bytes.Contains(console, []byte(want)) {
		t.Errorf("the console lacks %q:\n%s", want, console)
	}
}

func TestSagittalSlicesAreTurnedUpright(t *testing.T) {
	g := Grid{steps: [3][3]float64{{-1, 0, 0.2}, {0, 0.1, -1}, {0, 1, 0.1}}}
	if c := g.cuts()[1]; c.title != "Coronal" || c.across != alongX || c.down != (direction{alongY, false}) || c.right != (direction{alongSlices, true}) {
		t.Errorf("got %+v", c)
	}
	if g = (Grid{}); g.cuts()[0].title != "Across z" {
		t.Errorf("a grid without a place has the planes %+v", g.cuts())
	}
}

func TestValuesThatAreNotFiniteAreNamedAndSpoilNothing(t *testing.T) {
	image := kspace.Phantom(8, 8)
	image.Pixels[3], image.Pixels[4] = complex(float32(math.NaN()), 0), complex(float32(math.Inf(1)), 0)
	r := OfImages(&mriio.Stack{Images: []*kspace.Image{image}})
	if peak := r.views[0].Images[0].Peak; len(r.Notes) != 1 || !(peak > 0 && peak < 2 && r.white > 0) {
		t.Errorf("the notes are %q, the peak %g and white %g", r.Notes, peak, r.white)
	}
}

func TestAFullScanHasNoPanelsThatSayNothing(t *testing.T) {
	m, r := kspace.Phantom(8, 8), &Report{}
	s, err := r.Render(0, &kspace.Scan{Coils: 1, Height: 8, Width: 8, Data: slices.Repeat([]complex64{1}, 64)}, &mri.Result{
		Image: m, ZeroFilled: m, Residual: m, Maps: m, Theta: m, Std: m,
		Summary: mri.Summary{Sampling: mri.Sampling{Fraction: 1}, PutBack: 1, Objective: []float64{3, 2, 1}},
	})
	if err != nil {
		t.Fatal(err)
	}
	r.Add(s)
	page := written(t, r)
	for _, part := range []string{"Zero-filled", "Residual", "Sampling mask", "sensitivity maps", "Edges", "Convergence", "The check", "Weight of the prior", "Uncertainty"} {
		if has := strings.Contains(page, part); has != (part == "Uncertainty") {
			t.Errorf("the page has %q: %v", part, has)
		}
	}
}

func TestAThumbnailIsTheMiddleSliceInItsTrueShape(t *testing.T) {
	thumbnail := NewThumbnail(mriio.Layout{Slices: 3, Geometry: &array.Geometry{StepX: [3]float64{1, 0, 0}, StepY: [3]float64{0, 4, 0}}})
	for position := range 3 {
		m := &kspace.Image{Height: 2, Width: 4, Pixels: make([]complex64, 8)}
		m.Pixels[position] = 1
		thumbnail.Offer(position, m)
	}
	drawn, err := png.Decode(bytes.NewReader(thumbnail.PNG()))
	if err != nil {
		t.Fatal(err)
	}
	inside, _, _, _ := drawn.At(47, 95).RGBA()
	outside, _, _, _ := drawn.At(48, 95).RGBA()
	if size := drawn.Bounds().Size(); size.X != 96 || size.Y != 192 || inside != 0xffff || outside != 0 {
		t.Errorf("it is %v, with %d inside the spot and %d beside it", size, inside, outside)
	}
}

func TestTheIndexPutsTroubleFirstAndKeepsNamesAsText(t *testing.T) {
	var page strings.Builder
	if err := (Index{Scans: []Scan{
		{Input: "sound" + markup, Files: []string{`javascript:a#1 %".npy`}},
		{Input: "doubted", Warnings: []Finding{{Code: markup, Message: markup}}},
		{Input: "broken", Error: markup},
	}}).Write(&page); err != nil {
		t.Fatal(err)
	}
	rest := page.String()
	for _, part := range []string{"1 failed, 1 with warnings, 1 without", "<h3>broken", "<h3>doubted", "<h3>sound", `href="./javascript:a%231%20%25%22.npy"`} {
		var found bool
		if _, rest, found = strings.Cut(rest, part); !found {
			t.Fatalf("the page lacks %q, or has it too early", part)
		}
	}
	if strings.Contains(page.String(), "<b id") {
		t.Error("text became markup")
	}
}
