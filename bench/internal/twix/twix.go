// Package twix measures how fast a large Siemens file is read, as a ratio to cat through a pipe, and in how much memory.
package twix

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/twixtest"
)

// A slice is 256 lines of 512 samples, twofold oversampled, from 32 coils.
const lines, samples, coils = 256, 512, 32

// generate writes noise, with the slices interleaved line by line as a scanner does.
func generate(path string, count int) error {
	data := make([]complex64, coils*samples)
	for i := range data {
		data[i] = complex(rand.Float32(), rand.Float32())
	}
	m := twixtest.Measurement{Settings: map[string]string{
		"sKSpace.lBaseResolution":            fmt.Sprint(lines),
		"sSliceArray.asSlice[0].dReadoutFOV": "256", "sSliceArray.asSlice[0].dPhaseFOV": "256", "sSliceArray.asSlice[0].dThickness": "2",
	}}
	for i := range lines * count {
		m.Packets = append(m.Packets, twixtest.Packet{
			Counters: twixtest.Counters{
				Samples: samples, Coils: coils, Line: uint16(i / count), Slice: uint16(i % count), CentreColumn: samples / 2, CentreLine: lines / 2,
			},
			Position: [3]float32{2: float32(2 * (i % count))}, Quaternion: [4]float32{1}, Data: data,
		})
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(twixtest.WriteVD(file, m), file.Sync(), file.Close())
}

// Run needs room for 64 slices of 34 MB.
func Run(ctx context.Context, b *harness.Bench) error {
	count := 64
	if b.Quick {
		count = 2
	}
	reader, err := b.Build(ctx, "bench/internal/twix/reader")
	if err != nil {
		return err
	}
	if err := generate(b.Path("meas.dat"), count); err != nil {
		return err
	}
	var costs [2][]harness.Cost
	for range b.RoundsOr(5) {
		for i, command := range []harness.Command{{"sh", "-c", "cat meas.dat | cat >/dev/null"}, {reader, "meas.dat"}} {
			cost, err := b.Measure(ctx, command)
			if err != nil {
				return err
			}
			costs[i] = append(costs[i], cost)
		}
	}
	cat, ours := harness.MedianCost(costs[0]), harness.MedianCost(costs[1])
	harness.Header("File", "`cat` through a pipe", "jointmri", "Its CPU time", "Speed over `cat`'s (target 0.5)", "Peak memory (target 500 MB)")
	harness.Row("%d slices, %.2f GB | %.2f s | %.2f s | %.2f s | %.2f | %.0f MB",
		count, float64(count)*lines*samples*coils*8/1e9, cat.Seconds, ours.Seconds, ours.CPU, cat.Seconds/ours.Seconds, ours.Megabytes)
	return nil
}
