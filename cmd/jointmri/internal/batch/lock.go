package batch

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"
)

func (t *Task) lockPath(dir string) string {
	stem, f := splitOutput(t.Output)
	return filepath.Join(claimPath(dir, stem), strings.TrimPrefix(f.key(), ".")+".lock")
}

// lock keeps other processes from doing the same work at the same time. It fails only if one of them has the
// lock: where the file system has none, work may be done twice, but no name depends on that.
func lock(ctx context.Context, path string, wait bool) (unlock func(), ok bool) {
	l := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
	locked, err := l.TryLock()
	if !locked && err == nil && wait {
		locked, err = l.TryLockContext(ctx, 50*time.Millisecond)
	}
	return func() { _ = l.Close() }, locked || err != nil && ctx.Err() == nil
}
