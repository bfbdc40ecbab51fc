package io_test

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/fft"
	mriio "github.com/jointmri/jointmri/io"
	"github.com/jointmri/jointmri/kspace"
)

// seenByCoils returns the k-space of slices whose edges lie in different places, as (slice, coil, y, x).
// With encoded, the first axis is transformed too.
func seenByCoils(t *testing.T, depth, coils int, encoded bool) tensor {
	const side = 48
	maps, shape := kspace.Sensitivities(side, side, coils), []int{depth, coils, side, side}
	rough := noise("scyx", shape...)
	k := newTensor("scyx", shape, func(i []int) complex64 {
		y, x, turn := float64(i[2]-side/2), float64(i[3]-side/2), float64(i[0])
		var level float32
		if math.Hypot(y, x) < 20 {
			level = 1
		}
		for spot := range 5 {
			if cmplx.Abs(complex(x, y)-cmplx.Rect(11, turn/2+1.3*float64(spot))) < 4 {
				level *= 0.3
			}
		}
		return maps.Frame(i[1])[i[2]*side+i[3]]*complex(level, 0) + rough.at(i...)/1000
	})
	along := []int{2, 3}
	if encoded {
		along = []int{0, 2, 3}
	}
	check(t, fft.Forward(k.values, shape, along...))
	return k
}

func TestContentTellsCoilsFromSlices(t *testing.T) {
	t.Chdir(t.TempDir())
	// Two slices this alike pass for coils too.
	warnings := open(t, seenByCoils(t, 2, 16, false).as("yxsc").save(t, "alike.mat"), mriio.Options{}).Warnings()
	if len(warnings) != 1 || !strings.Contains(warnings[0].Message, "Options.Axes y,x,slice,coil") {
		t.Errorf("two axes like coils give %v", warnings)
	}
	k := seenByCoils(t, 4, 16, false)
	for _, c := range [][2]string{{"yxsc", "k.mat"}, {"yxcs", "k.mat"}, {"csyx", "k.npy"}, {"scyx", "k.npy"}, {"syxc", "k.npy"}, {"yxcs", "k.npy"}} {
		study := open(t, k.as(c[0]).save(t, c[1]), mriio.Options{})
		all, data := scans(t, study)
		if len(all) != 4 || all[0].Coils != 16 || study.Warnings() != nil {
			t.Fatalf("%v: %d slices of %d coils, and the warnings %v", c, len(all), all[0].Coils, study.Warnings())
		}
		wantClose(t, c[0], data, k.values, 0)
	}
}

func TestContentFindsKz(t *testing.T) {
	t.Chdir(t.TempDir())
	k, one := seenByCoils(t, 10, 6, true), seenByCoils(t, 10, 1, true)
	frames := newTensor("scyx", k.shape, func(i []int) complex64 { return one.at(i[0], 0, i[2], i[3]) / complex(float32(1+i[1]), 0) })
	bolus := newTensor("scyx", k.shape, func(i []int) complex64 { return k.at(i...) / complex(float32(int(1)<<i[1]), 0) })
	for want, name := range map[string]string{
		"y,x,z,coil": k.as("yxsc").save(t, "k.mat"), "coil,z,y,x": k.as("csyx").save(t, "k.npy"), "y,x,z,repetition": frames.as("yxsc").save(t, "frames.mat"),
		"repetition,z,y,x": bolus.as("csyx").save(t, "bolus.npy"),
	} {
		if got := strings.Join(open(t, name, mriio.Options{}).Info().Axes, ","); got != want {
			t.Errorf("%s is read as %s, want %s", name, got, want)
		}
	}
	warnings := open(t, k.save(t, "first.npy"), mriio.Options{}).Warnings()
	if len(warnings) != 1 || !strings.Contains(warnings[0].Message, "Options.Axes z,coil,y,x") {
		t.Errorf("kz in the place of slices gives %v", warnings)
	}
	if warnings := open(t, seenByCoils(t, 10, 6, false).save(t, "slices.npy"), mriio.Options{}).Warnings(); warnings != nil {
		t.Errorf("slices give %v", warnings)
	}
}

func TestSlicesWithTheirOwnMasksHintAtTime(t *testing.T) {
	t.Chdir(t.TempDir())
	k := seenByCoils(t, 3, 4, false)
	for _, step := range []int{0, 1} {
		masked := newTensor("scyx", k.shape, func(i []int) complex64 {
			if (i[2]+step*i[0])%3 != 0 && (i[2] < 16 || i[2] >= 32) {
				return 0
			}
			return k.at(i...)
		})
		study := open(t, masked.save(t, "k.npy"), mriio.Options{})
		scans(t, study)
		if hinted := slices.ContainsFunc(study.Notes(), func(n string) bool { return strings.Contains(n, "Options.Axes time,coil,y,x") }); hinted != (step == 1) {
			t.Errorf("masks that move by %d give the notes %v", step, study.Notes())
		}
	}
}
