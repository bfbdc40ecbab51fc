package speed

import (
	"bufio"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	dsp "github.com/mjibson/go-dsp/fft"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/fft"
	"github.com/jointmri/jointmri/internal/simd"
)

//go:embed fftw/driver.c
var driver []byte

func (b *bench) transforms(ctx context.Context) error {
	if err := os.WriteFile(b.Path("driver.c"), driver, 0o666); err != nil {
		return err
	}
	if _, err := b.Time(ctx, harness.Command{"gcc", "-O2", "-o", "fftw", "driver.c", "-lfftw3f"}); err != nil {
		return err
	}
	dsp.SetWorkerPoolSize(1)
	harness.Header("Size", "jointmri", "FFTW", "Ratio", "AVX2", "Ratio", "Portable", "gonum", "go-dsp")
	var version string
	for _, size := range [][2]int{{256, 256}, {320, 320}, {384, 384}, {512, 512}, {218, 218}, {230, 180}, {640, 368}} {
		var err error
		if version, err = b.transform(ctx, size[0], size[1]); err != nil {
			return err
		}
	}
	fmt.Printf("\nFFTW is %s.\n", version)
	return nil
}

// transform prints the row of one size, and returns FFTW's version.
func (b *bench) transform(ctx context.Context, h, w int) (string, error) {
	const count = 100
	peer := exec.CommandContext(ctx, b.Path("fftw"), strconv.Itoa(h), strconv.Itoa(w))
	in, inErr := peer.StdinPipe()
	out, outErr := peer.StdoutPipe()
	plan, planErr := fft.NewPlan[float32]([]int{h, w})
	if err := errors.Join(inErr, outErr, planErr, peer.Start()); err != nil {
		return "", err
	}
	answers := bufio.NewReader(out)
	version, _ := answers.ReadString('\n')
	fftw := func() (seconds float64, err error) {
		fmt.Fprintln(in, count)
		_, err = fmt.Fscan(answers, &seconds)
		return seconds, err
	}

	re, im, values := simd.Make[float32](h*w), simd.Make[float32](h*w), make([]complex128, h*w)
	ours := func() { plan.Forward(re, im) }
	rows := slices.Collect(slices.Chunk(values, w))
	t, err := b.race(repeated(count, ours), fftw, at(simd.AVX2, repeated(count, ours)), at(simd.Portable, repeated(count/10, ours)),
		repeated(2, gonumTransform(rows)), repeated(1, func() { dsp.FFT2(rows) }))
	if err := errors.Join(err, in.Close(), peer.Wait()); err != nil {
		return "", err
	}
	harness.Row("%d×%d | %.0f µs | %.0f µs | **%.2f** | %.0f µs | %.2f | %.0f µs | %.1f ms | %.1f ms",
		h, w, 1e6*t[0], 1e6*t[1], t[0]/t[1], 1e6*t[2], t[2]/t[1], 1e6*t[3], 1e3*t[4], 1e3*t[5])
	return strings.TrimSpace(version), nil
}

func gonumTransform(rows [][]complex128) func() {
	across, down, column := fourier.NewCmplxFFT(len(rows[0])), fourier.NewCmplxFFT(len(rows)), make([]complex128, len(rows))
	return func() {
		for _, row := range rows {
			across.Coefficients(row, row)
		}
		for x := range rows[0] {
			for y, row := range rows {
				column[y] = row[x]
			}
			for y, v := range down.Coefficients(column, column) {
				rows[y][x] = v
			}
		}
	}
}
