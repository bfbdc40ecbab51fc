package quality

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/jointmri/jointmri/bench/internal/harness"
	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/kspace"
)

var (
	weights      = []float64{1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1}
	regularisers = []string{"-S -e -i100 -R W:3:0:%g", "-S -u0.05 -i100 -R T:3:0:%g"}
)

// tuner finds BART's best result for each case, and caches it.
type tuner struct {
	*harness.Workspace
	cache string
}

func newTuner(workspace *harness.Workspace, cache string) (*tuner, error) {
	if err := os.MkdirAll(cache, 0o777); err != nil {
		return nil, err
	}
	return &tuner{workspace, cache}, nil
}

func (b *tuner) phantom(ctx context.Context, side, coils int) (*kspace.Scan, error) {
	data, err := b.Compute(ctx, fmt.Sprintf("phantom -k -x %d -s %d", side, coils), "phantom")
	return &kspace.Scan{Coils: coils, Height: side, Width: side, Data: data}, err
}

// baseline is an image of BART's, in the case's units, and how it was made.
type baseline struct {
	Settings string
	Image    []float32
	Error    float64
}

// best returns BART's image with the least object error, from the cache if it is there.
func (b *tuner) best(ctx context.Context, c testCase) (baseline, error) {
	key := fmt.Append(nil, b.Version, weights, regularisers, c.wraps, c.scan.Height, c.scan.Width)
	key, dataErr := binary.Append(key, binary.LittleEndian, c.scan.Data)
	key, err := binary.Append(key, binary.LittleEndian, c.reference)
	if err := errors.Join(dataErr, err); err != nil {
		return baseline{}, err
	}
	path := filepath.Join(b.cache, fmt.Sprintf("%x.gob", sha256.Sum256(key)))
	var found baseline
	if cached, err := os.ReadFile(path); err == nil && gob.NewDecoder(bytes.NewReader(cached)).Decode(&found) == nil {
		return found, nil
	}
	if found, err = b.search(ctx, c); err != nil {
		return baseline{}, err
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(found); err != nil {
		return baseline{}, err
	}
	return found, atomicfile.WriteFile(path, encoded.Bytes())
}

// search tries each regulariser, with and without the measured samples put back.
func (b *tuner) search(ctx context.Context, c testCase) (baseline, error) {
	scale := float32(metric.Percentile(c.reference, 99))
	scaled := edited(c.scan, func(_, _, _ int, v complex64) complex64 { return v / complex(scale, 0) })
	if err := b.PutCoils("kspace", scaled); err != nil {
		return baseline{}, err
	}
	best := baseline{Error: math.Inf(1)}
	for sets := 1; sets == 1 || sets == 2 && c.wraps; sets++ {
		maps, err := b.calibrate(ctx, scaled, sets)
		if err != nil {
			return baseline{}, err
		}
		for _, regulariser := range regularisers {
			err := descend(len(weights), func(i int) (float64, error) {
				flags := fmt.Sprintf(regulariser, weights[i])
				image, err := b.Compute(ctx, "pics "+flags+" kspace maps", "image")
				if err != nil {
					return 0, err
				}
				least := math.Inf(1)
				for _, candidate := range finish(scaled, maps, image) {
					for k := range candidate.Image {
						candidate.Image[k] *= scale
					}
					candidate.Error = metric.Object(candidate.Image, c.reference)
					candidate.Settings = fmt.Sprintf("`-m%d`, `%s`%s", sets, flags, candidate.Settings)
					if least = min(least, candidate.Error); candidate.Error < best.Error {
						best = candidate
					}
				}
				return least, nil
			})
			if err != nil {
				return baseline{}, err
			}
		}
	}
	if best.Image == nil {
		return baseline{}, errors.New("BART gave no finite image")
	}
	return best, nil
}

// calibrate leaves the maps in the workspace. One coil has a map of ones.
func (b *tuner) calibrate(ctx context.Context, s *kspace.Scan, sets int) ([]complex64, error) {
	if s.Coils > 1 {
		return b.Compute(ctx, fmt.Sprintf("ecalib -m%d kspace", sets), "maps")
	}
	ones := edited(s, func(_, _, _ int, _ complex64) complex64 { return 1 })
	return ones.Data, b.PutCoils("maps", ones)
}

// descend calls cost from the middle of [0, n) outwards, on each side until it rises.
// That visits the minimum of a cost with one valley, as error against weight has.
func descend(n int, cost func(i int) (float64, error)) error {
	start := (n - 1) / 2
	least, err := cost(start)
	if err != nil {
		return err
	}
	for _, step := range []int{-1, 1} {
		for i := start + step; i >= 0 && i < n; i += step {
			value, err := cost(i)
			if err != nil {
				return err
			}
			if value > least {
				break
			}
			least = value
		}
	}
	return nil
}

// finish returns the magnitude of the output of pics, as it is and with the measured samples put back.
func finish(s *kspace.Scan, maps, output []complex64) []baseline {
	n := s.Height * s.Width
	// Along an axis of odd length, pics returns its image one pixel further on than its maps.
	image := make([]complex64, len(output))
	for i := range image {
		y, x := (i%n/s.Width+s.Height%2)%s.Height, (i%s.Width+s.Width%2)%s.Width
		image[i] = output[i/n*n+y*s.Width+x]
	}
	coils := edited(s, func(c, y, x int, _ complex64) (sum complex64) {
		for set := range len(image) / n {
			sum += maps[(set*s.Coils+c)*n+y*s.Width+x] * image[set*n+y*s.Width+x]
		}
		return sum
	})
	consistent := edited(toKSpace(coils), func(c, y, x int, predicted complex64) complex64 {
		if measured := at(s, c, y, x); measured != 0 {
			return measured
		}
		return predicted
	})
	return []baseline{{Image: metric.RootSumOfSquares(image, n)}, {Image: rootSumOfSquares(consistent), Settings: ", samples put back"}}
}
