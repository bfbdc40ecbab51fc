package batch

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
)

// digest hashes a text and the contents of some files.
func digest(ctx context.Context, text string, files []string) (string, error) {
	hash := sha256.New()
	fmt.Fprintf(hash, "%q", text)
	for _, path := range files {
		if err := copyFile(ctx, hash, path); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

func copyFile(ctx context.Context, w io.Writer, path string) (err error) {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not a regular file", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	fmt.Fprintln(w, info.Size())
	for err == nil {
		if _, err = io.CopyN(w, file, 64<<20); err == nil {
			err = ctx.Err()
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
