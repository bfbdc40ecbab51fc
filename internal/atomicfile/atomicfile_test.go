package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/jointmri/jointmri/internal/atomicfile"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q (%v), want %q", path, got, err, want)
	}
}

func wantNames(t *testing.T, folder string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	must(t, err)
	var got []string
	for _, entry := range entries {
		got = append(got, entry.Name())
	}
	if !slices.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestFailureKeepsTheEarlierFile(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, atomicfile.WriteFile("out", []byte("old")))
	stop := errors.New("stop")
	err := atomicfile.Write("out", func(w io.Writer) error {
		_, err := w.Write(make([]byte, 1<<20))
		wantContent(t, "out", "old")
		return errors.Join(err, stop)
	})
	if !errors.Is(err, stop) {
		t.Errorf("got %v", err)
	}
	wantContent(t, "out", "old")
	wantNames(t, ".", "out")
}

func TestKeepsLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		return
	}
	t.Chdir(t.TempDir())
	must(t, os.Mkdir("real", 0o777))
	must(t, os.WriteFile("real/out", nil, 0o600))
	must(t, os.Symlink("real/out", "link"))
	must(t, atomicfile.WriteFile("link", []byte("new")))
	wantContent(t, "real/out", "new")
	if info, err := os.Stat("real/out"); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v", info, err)
	}
}

func TestLongNameAndMissingFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, atomicfile.WriteFile(strings.Repeat("é", 125), nil))
	path := filepath.Join("missing", "out")
	if err := atomicfile.WriteFile(path, nil); !errors.Is(err, os.ErrNotExist) || strings.Contains(err.Error(), ".tmp") {
		t.Errorf("got %v", err)
	}
}

func TestFolderIsReplacedWhole(t *testing.T) {
	t.Chdir(t.TempDir())
	write := func(name string, failure error) error {
		return atomicfile.WriteFolder("out", func(folder string) error {
			return errors.Join(os.WriteFile(filepath.Join(folder, name), nil, 0o666), failure)
		})
	}
	must(t, write("a", nil))
	if write("b", io.ErrShortWrite) == nil {
		t.Error("the failure was lost")
	}
	wantNames(t, "out", "a")
	must(t, write("c", nil))
	wantNames(t, "out", "c")
	wantNames(t, ".", "out")
}

func TestRemoveStaleTakesOnlyItsOwn(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{".out.0123456789ab.tmp", ".out.notes.tmp", ".out.x.0123456789ab.tmp", "out"} {
		must(t, os.WriteFile(name, nil, 0o666))
	}
	must(t, atomicfile.RemoveStale("out"))
	wantNames(t, ".", ".out.notes.tmp", ".out.x.0123456789ab.tmp", "out")
}
