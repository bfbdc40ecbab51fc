package acquisition

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/jointmri/jointmri/internal/testenv"
	"github.com/jointmri/jointmri/kspace"
)

func TestJoinKeepsEachContrastInOrderAndSharesEqualSamples(t *testing.T) {
	a, b := kspace.Point{X: 1}, kspace.Point{Y: 1}
	joined, err := Join([]*Acquisition{
		OfScan(&kspace.Scan{Coils: 1, Height: 4, Width: 4, Contrasts: 2, Data: []complex64{1, 2, 3, 4}, Trajectory: []kspace.Point{a, b}}),
		OfScan(&kspace.Scan{Coils: 1, Height: 4, Width: 4, Contrasts: 2, Data: []complex64{5, 6}, Trajectory: []kspace.Point{b}}),
	})
	if err != nil {
		t.Fatal(err)
	}
	var values []complex64
	for _, c := range joined.Contrasts {
		values = append(values, c.Coil(0, 0)...)
	}
	if c := joined.Contrasts; !slices.Equal(values, []complex64{1, 2, 5, 3, 4, 6}) || c[0].Samples != c[2].Samples || c[0].Samples == c[1].Samples {
		t.Errorf("got %v, with %+v", values, c)
	}
	if _, err := Join([]*Acquisition{joined, joined.Window(0, 1)}); err == nil {
		t.Error("frames with different numbers of contrasts were joined")
	}
}

func TestACompactAcquisitionGivesItsScanBack(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 4)
		scan := &kspace.Scan{Coils: size.Draw(t, "coils"), Height: size.Draw(t, "height"), Width: size.Draw(t, "width"), Contrasts: size.Draw(t, "contrasts")}
		n := scan.Height * scan.Width
		masks := rapid.SampledFrom([]int{1, scan.Coils * scan.Contrasts}).Draw(t, "masks")
		scan.Mask = rapid.SliceOfN(rapid.Bool(), masks*n, masks*n).Draw(t, "mask")
		for i := range scan.Contrasts * scan.Coils * n {
			if scan.Data = append(scan.Data, 0); scan.Mask[i%len(scan.Mask)] {
				scan.Data[i] = complex(float32(i), 0.5)
			}
		}
		for i := range n {
			scan.Times = append(scan.Times, float32(i))
		}
		compact := OfScan(scan).Compact()
		again := compact.WithLayers(1)
		again.SetLayer(0, scan)
		for _, got := range []*kspace.Scan{compact.Scan(0), again.Scan(0)} {
			if err := got.Validate(); err != nil || !slices.Equal(got.Data, scan.Data) {
				t.Fatalf("got %v, %v", got.Data, err)
			}
			for i := range scan.Data {
				if got.Measured(i) != scan.Measured(i) || got.Measured(i) && got.Times[(i/(scan.Coils*n)*n+i%n)%len(got.Times)] != scan.Times[i%n] {
					t.Fatalf("sample %d is measured: %v, with the times %v", i, got.Measured(i), got.Times)
				}
			}
		}
	})
}
