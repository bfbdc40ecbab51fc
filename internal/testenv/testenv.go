// Package testenv finds what some tests need beyond Go, and skips them with a reason where it is missing.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Data returns the path of a file under the folder that JOINTMRI_DATA names.
func Data(tb testing.TB, elem ...string) string {
	tb.Helper()
	root := os.Getenv("JOINTMRI_DATA")
	if root == "" {
		tb.Skip("needs the test data: set JOINTMRI_DATA")
	}
	return filepath.Join(append([]string{root}, elem...)...)
}

// Tool returns the path of a program.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		tb.Skipf("needs %s", name)
	}
	return path
}

// Python returns Debian's interpreter, if it has the modules.
func Python(tb testing.TB, modules ...string) string {
	tb.Helper()
	const python = "/usr/bin/python3"
	const find = "import importlib.util as u, sys; sys.exit(not all(map(u.find_spec, sys.argv[1:])))"
	if exec.CommandContext(tb.Context(), python, append([]string{"-c", find}, modules...)...).Run() != nil {
		tb.Skipf("needs %s with %v", python, modules)
	}
	return python
}

// Run runs a program and returns its standard output. It fails the test if the program fails.
func Run(tb testing.TB, program string, args ...string) string {
	tb.Helper()
	cmd := exec.CommandContext(tb.Context(), program, args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		tb.Fatalf("%s: %v\n%s%s", program, err, out, stderr.String())
	}
	return string(out)
}
