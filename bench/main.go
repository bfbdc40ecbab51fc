// Command bench prints the figures of the manual.
//
//	go run ./bench -data DATA [NAME ...]
//
// Without a name it runs every benchmark, which takes hours. -help lists them. Run it inside the
// repository, on a machine that is otherwise idle.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/bench/internal/harness"
)

func main() {
	var o harness.Options
	flag.StringVar(&o.Data, "data", os.Getenv("JOINTMRI_DATA"), "the `folder` of test data")
	flag.StringVar(&o.Out, "out", "bench-results", "the `folder` for pictures, JSON, and the cache of BART's results")
	flag.StringVar(&o.Binary, "binary", "", "time this `jointmri` in place of a fresh build, where whole processes are timed")
	flag.BoolVar(&o.Quick, "quick", false, "use fewer rounds and smaller cases, to see that a benchmark works")
	flag.IntVar(&o.Rounds, "rounds", 0, "how often each contender runs (default: suits the benchmark)")
	flag.StringVar(&o.Only, "run", "", "quality and paper: run only the cases that match this `regexp`")
	flag.Uint64Var(&o.Seed, "seed", 1, "of the signals and scans that are drawn at random")
	flag.Float64Var(&o.Strength, "strength", 1, "quality: jointmri's --strength")
	flag.BoolVar(&o.Save, "save", false, "quality: also write each case's k-space and reference as .npy")
	flag.BoolVar(&o.Tune, "tune", false, "volume: also try a third and three times BART's weight")
	flag.Usage = func() { usage(os.Stderr) }
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err = harness.RunAll(ctx, o, chosen)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func usage(w io.Writer) {
	fmt.Fprint(w, "usage: go run ./bench [flags] [NAME ...]\n\nA name such as speed stands for all of speed/...\n\n")
	for _, b := range benchmarks {
		fmt.Fprintf(w, "  %-18s %s\n", b.Name, b.About)
	}
	fmt.Fprintln(w)
	flag.PrintDefaults()
}

// choose returns the benchmarks that some names stand for, or all if there are none.
func choose(names []string) (chosen []harness.Benchmark, err error) {
	if len(names) == 0 {
		return benchmarks, nil
	}
	for _, name := range names {
		found := slices.DeleteFunc(slices.Clone(benchmarks), func(b harness.Benchmark) bool { return !strings.HasPrefix(b.Name+"/", name+"/") })
		if len(found) == 0 {
			err = errors.Join(err, fmt.Errorf("there is no benchmark %q; -help lists them, and flags come before the names", name))
		}
		chosen = append(chosen, found...)
	}
	return chosen, err
}
