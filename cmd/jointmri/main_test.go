package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"jointmri": main}) }

func TestScripts(t *testing.T) { runScripts(t, "", nil) }

func TestScriptsOnRealData(t *testing.T) {
	testenv.Tool(t, "bart")
	runScripts(t, "real", []string{"DATA=" + testenv.Data(t), "PYTHON=" + testenv.Python(t, "numpy")})
}

func runScripts(t *testing.T, folder string, env []string) {
	testscript.Run(t, testscript.Params{
		Dir:   "../../testdata/cli/" + folder,
		Setup: func(e *testscript.Env) error { e.Vars = append(e.Vars, env...); return nil },
		Cmds:  map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "within": within, "stack": stack},
	})
}

// exits CODE MESSAGE ARG... runs jointmri, which must end with that code and say that.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	var exit *exec.ExitError
	err := ts.Exec("jointmri", args[2:]...)
	if !errors.As(err, &exit) || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit code %s", err, args[0])
	}
	if stderr := ts.ReadFile("stderr"); !strings.Contains(stderr, args[1]) || strings.Contains(stderr, "goroutine") {
		ts.Fatalf("the message lacks %q", args[1])
	}
}

// within KEY LOW HIGH checks a number in the JSON on stdout. Dots in the key lead into objects and arrays.
func within(ts *testscript.TestScript, _ bool, args []string) {
	var node any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &node))
	for key := range strings.SplitSeq(args[0], ".") {
		if i, err := strconv.Atoi(key); err == nil {
			node = node.([]any)[i]
		} else {
			node = node.(map[string]any)[key]
		}
	}
	low, errLow := strconv.ParseFloat(args[1], 64)
	high, errHigh := strconv.ParseFloat(args[2], 64)
	ts.Check(cmp.Or(errLow, errHigh))
	if x, ok := node.(float64); !ok || x < low || x > high {
		ts.Fatalf("%s is %v, outside [%g, %g]", args[0], node, low, high)
	}
}

// stack OUT IN FACTOR... writes the scan IN once for each factor, multiplied by it.
func stack(ts *testscript.TestScript, _ bool, args []string) {
	out, err := mriio.CreateKSpace(ts.MkAbs(args[0]), mriio.Layout{Slices: len(args) - 2})
	ts.Check(err)
	defer func() { ts.Check(out.Close()) }()
	for _, text := range args[2:] {
		scan, err := mriio.ReadScan(ts.MkAbs(args[1]))
		ts.Check(err)
		factor, err := strconv.ParseFloat(text, 32)
		ts.Check(err)
		for i := range scan.Data {
			scan.Data[i] *= complex(float32(factor), 0)
		}
		ts.Check(out.Write(scan))
	}
	ts.Check(out.Commit(context.Background()))
}
