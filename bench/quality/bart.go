package main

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
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/jointmri/jointmri/internal/atomicfile"
	"github.com/jointmri/jointmri/internal/metric"
	"github.com/jointmri/jointmri/io/array"
	"github.com/jointmri/jointmri/io/cfl"
	"github.com/jointmri/jointmri/kspace"
)

var (
	weights      = []float64{1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1}
	regularisers = []string{"-S -e -i100 -R W:3:0:%g", "-S -u0.05 -i100 -R T:3:0:%g"}
)

// bart runs BART in a scratch folder, and caches its best result for each case.
type bart struct{ version, scratch, cache string }

func newBART(ctx context.Context, cache string) (*bart, error) {
	b := &bart{cache: cache}
	version, err := b.run(ctx, "version")
	if err != nil {
		return nil, fmt.Errorf("this needs Debian's bart package: %w", err)
	}
	b.version = strings.TrimSpace(version)
	if err := os.MkdirAll(cache, 0o777); err != nil {
		return nil, err
	}
	b.scratch, err = os.MkdirTemp("", "quality")
	return b, err
}

func (b *bart) close() { _ = os.RemoveAll(b.scratch) }

func (b *bart) run(ctx context.Context, command string) (string, error) {
	cmd := exec.CommandContext(ctx, "bart", strings.Fields(command)...)
	cmd.Dir = b.scratch
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("bart %s: %w\n%s", command, err, out)
	}
	return string(out), nil
}

// compute runs a command with the name of its output appended, and returns that output.
func (b *bart) compute(ctx context.Context, command, output string) ([]complex64, error) {
	if _, err := b.run(ctx, command+" "+output); err != nil {
		return nil, err
	}
	header, headerErr := os.ReadFile(filepath.Join(b.scratch, output+".hdr"))
	data, dataErr := os.ReadFile(filepath.Join(b.scratch, output+".cfl"))
	if err := errors.Join(headerErr, dataErr); err != nil {
		return nil, err
	}
	source, err := cfl.Open(bytes.NewReader(header), bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	return array.ReadAll(source)
}

func (b *bart) put(name string, s *kspace.Scan) error {
	var header, data bytes.Buffer
	shape := array.Header{Shape: []int{s.Coils, 1, s.Height, s.Width}, Kind: array.Complex}
	if err := cfl.Write(&header, &data, array.FromSlice(shape, s.Data)); err != nil {
		return err
	}
	base := filepath.Join(b.scratch, name)
	return errors.Join(os.WriteFile(base+".hdr", header.Bytes(), 0o666), os.WriteFile(base+".cfl", data.Bytes(), 0o666))
}

func (b *bart) phantom(ctx context.Context, side, coils int) (*kspace.Scan, error) {
	data, err := b.compute(ctx, fmt.Sprintf("phantom -k -x %d -s %d", side, coils), "phantom")
	return &kspace.Scan{Coils: coils, Height: side, Width: side, Data: data}, err
}

// baseline is an image of BART's, in the case's units, and how it was made.
type baseline struct {
	Settings string
	Image    []float32
	Error    float64
}

// best returns BART's image with the least object error, from the cache if it is there.
func (b *bart) best(ctx context.Context, c testCase) (baseline, error) {
	key := fmt.Append(nil, b.version, weights, regularisers, c.wraps, c.scan.Height, c.scan.Width)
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
func (b *bart) search(ctx context.Context, c testCase) (baseline, error) {
	scale := float32(metric.Percentile(c.reference, 99))
	scaled := edited(c.scan, func(_, _, _ int, v complex64) complex64 { return v / complex(scale, 0) })
	if err := b.put("kspace", scaled); err != nil {
		return baseline{}, err
	}
	best := baseline{Error: math.Inf(1)}
	for sets := 1; sets == 1 || sets == 2 && c.wraps; sets++ {
		maps, err := b.compute(ctx, fmt.Sprintf("ecalib -m%d kspace", sets), "maps")
		if err != nil {
			return baseline{}, err
		}
		for _, regulariser := range regularisers {
			err := descend(len(weights), func(i int) (float64, error) {
				flags := fmt.Sprintf(regulariser, weights[i])
				image, err := b.compute(ctx, "pics "+flags+" kspace maps", "image")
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
	return []baseline{{Image: combined(image, n)}, {Image: rootSumOfSquares(consistent), Settings: ", samples put back"}}
}
