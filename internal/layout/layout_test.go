// Package layout checks the structure of the repository, as docs/architecture.md describes it.
package layout

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/jointmri/jointmri/"

var root = os.DirFS("../..")

// layers lists the folders from the top down, each with the lower ones that it must know nothing of.
var layers = []struct {
	folder    string
	forbidden []string
}{
	{"cmd", nil},
	{"bench", nil},
	{"io", []string{"recon/mri", "recon", "operator"}},
	{"recon/mri", nil},
	{"recon", []string{"kspace"}},
	{"internal/metric", nil},
	{"internal/coherence", nil},
	{"internal/acquisition", nil},
	{"kspace", nil},
	{"internal/epi", nil},
	{"operator", nil},
	{"fft", nil},
	{"internal", nil},
}

func layerOf(pkg string) int {
	for i, layer := range layers {
		if pkg == layer.folder || strings.HasPrefix(pkg, layer.folder+"/") {
			return i
		}
	}
	return -1
}

func walk(t *testing.T, extension string, visit func(name string, text []byte)) {
	t.Helper()
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (name == ".git" || name == "testdata") {
			return fs.SkipDir
		}
		if err != nil || path.Ext(name) != extension {
			return err
		}
		text, err := fs.ReadFile(root, name)
		visit(name, text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// TestImportsPointDown follows imports through internal packages too, so that none of them can be a way up.
func TestImportsPointDown(t *testing.T) {
	imports := map[string][]string{}
	walk(t, ".go", func(name string, text []byte) {
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
		if err != nil {
			t.Fatal(err)
		}
		for _, spec := range file.Imports {
			target, _ := strconv.Unquote(spec.Path.Value)
			if target == "C" {
				t.Errorf("%s uses cgo", name)
			}
			if pkg, ours := strings.CutPrefix(target, module); ours && !strings.HasSuffix(name, "_test.go") {
				imports[path.Dir(name)] = append(imports[path.Dir(name)], pkg)
			}
		}
	})
	if !slices.Contains(imports["recon/mri"], "recon") {
		t.Fatal("the walk found no imports")
	}
	for pkg := range imports {
		own, reached := layerOf(pkg), []string{pkg}
		for i := 0; i < len(reached) && own >= 0; i++ {
			if other := layerOf(reached[i]); other >= 0 && (other < own || slices.Contains(layers[own].forbidden, layers[other].folder)) {
				t.Errorf("%s depends on %s", pkg, reached[i])
			}
			for _, next := range imports[reached[i]] {
				if !slices.Contains(reached, next) {
					reached = append(reached, next)
				}
			}
		}
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([\w./-]+\.\w+)[#)]`)
	walk(t, ".md", func(name string, text []byte) {
		for _, m := range link.FindAllSubmatch(text, -1) {
			if _, err := fs.Stat(root, path.Join(path.Dir(name), string(m[1]))); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	})
}
