package pulseq

import (
	"errors"
	"math"
	"math/cmplx"
	"testing"

	"github.com/jointmri/jointmri/io/internal/raw"
)

// navigated is one shot that reads the central line some times, and then all lines from the first on.
func navigated(navigators int, labelled bool, first float64) *writer {
	w, sign := newWriter(4), 1.0
	w.excite(90, 0)
	w.move(-lineSteps/2, 0, 0)
	read := func(ky float64, label int) {
		line := w.line(sign, ky, 0, 1)
		if sign = -sign; labelled {
			line.extension = w.extend(0, labelSet, label, "NAV")
		}
		w.block(line)
	}
	for range navigators {
		read(0, 1)
	}
	w.move(0, first, 0)
	for ky := first; ky < matrix/2; ky++ {
		read(ky, 0)
		w.move(0, 1, 0)
	}
	return w
}

// blob is the k-space of a small object beside the middle.
func blob(kx, ky float64) complex128 { return cmplx.Rect(math.Exp(-(kx*kx+ky*ky/4)/8), 0.3*kx+0.2*ky) }

func TestNavigatorsRemoveTheGhost(t *testing.T) {
	const delay, phase = 0.6, 0.8
	for name, c := range map[string]struct {
		navigators int
		labelled   bool
		first      float64
	}{"labelled": {3, true, -8}, "unlabelled": {3, false, -8}, "a pair": {2, false, -8}, "before a train that starts at the centre": {3, false, 0}} {
		t.Run(name, func(t *testing.T) {
			w := navigated(c.navigators, c.labelled, c.first)
			for line, values := range w.data {
				backward := float64(line % 2)
				for i, k := range values[:matrix] {
					v := complex64(blob(float64(real(k))+delay*(backward-0.5), float64(imag(k))) * cmplx.Rect(1, phase*backward))
					values[i], values[matrix+i] = v, v
				}
			}
			a := raw.Assemble(w.describe(t))
			s := scanOf(t, a, 0, 0)
			if s.Height != matrix || s.Width != matrix || s.NumContrasts() != 1 || a.Repetitions() != 1 {
				t.Fatalf("%d repetitions of %d contrasts of %d×%d", a.Repetitions(), s.NumContrasts(), s.Height, s.Width)
			}
			// The image may have any constant phase.
			const centre = matrix/2*matrix + matrix/2
			turn := cmplx.Rect(1, cmplx.Phase(complex128(s.Data[centre])/blob(0.5, 0)))
			for i := int(c.first+matrix/2) * matrix; i < matrix*matrix; i++ {
				if want := turn * blob(float64(i%matrix-matrix/2)+0.5, float64(i/matrix-matrix/2)); !(cmplx.Abs(complex128(s.Data[i])-want) < 0.01) {
					t.Fatalf("sample %d of line %d is %.3f, want %.3f", i%matrix, i/matrix, s.Data[i], want)
				}
			}
		})
	}
}

func TestRampsOfATrainArePutOnTheGrid(t *testing.T) {
	const samples = 32
	w, sign := newWriter(4), 1.0
	w.excite(90, 0)
	w.move(-8, -8, 0)
	for ky := -8.0; ky < 8; ky, sign = ky+1, -sign {
		triangle := w.arbitrary([]float64{0, sign * dk / 10e-6, 0}, []float64{0, 16, 32})
		w.block(events{x: triangle, adc: w.adc(samples, 0, 1, func(i float64) vector {
			fromMiddle := i + 0.5 - samples/2
			return vector{sign * (fromMiddle - fromMiddle*math.Abs(fromMiddle)/samples), ky}
		})})
		w.move(0, 1, 0)
	}
	for _, values := range w.data {
		for i, k := range values[:samples] {
			values[i] = complex64(blob(float64(real(k)), float64(imag(k))))
		}
	}
	s := scanOf(t, raw.Assemble(w.describe(t)), 0, 0)
	if s.Trajectory != nil || s.Height != matrix || s.Width != matrix {
		t.Fatalf("%d×%d with %d points of trajectory", s.Height, s.Width, len(s.Trajectory))
	}
	for i, got := range s.Coil(0, 0) {
		if want := blob(float64(i%matrix-matrix/2)+0.5, float64(i/matrix-matrix/2)); !(cmplx.Abs(complex128(got)-want) < 0.02) {
			t.Fatalf("sample %d of line %d is %.3f, want %.3f", i%matrix, i/matrix, got, want)
		}
	}
}

func TestOnlyLongTrainsOfAVolumeAreRefused(t *testing.T) {
	for echoes, want := range map[int]error{4: nil, 8: raw.Err3DEPI, 16: raw.Err3DEPI} {
		w := newWriter(4)
		for line := 0; line < 4*matrix; line += echoes {
			ky, kz, sign := float64(line%matrix-8), float64(line/matrix-2)*fov/0.005, 1.0
			w.excite(15, 0)
			w.move(-lineSteps/2, ky, kz)
			for range echoes {
				w.block(w.line(sign, ky, kz, 1))
				w.move(0, 1, 0)
				ky, sign = ky+1, -sign
			}
		}
		if _, err := raw.Assemble(w.describe(t)).Scan(0, 0); !errors.Is(err, want) {
			t.Errorf("%d echoes: got %v, want %v", echoes, err, want)
		}
	}
}
