package io

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
)

// The kinds of failure that a caller may want to tell apart, with [errors.Is].
var (
	// ErrUsage marks a fault that other options or another output path would mend.
	ErrUsage = errors.New("invalid usage")
	// ErrNotKSpace marks an image that was opened as k-space.
	ErrNotKSpace = errors.New("this is an image, not k-space")
	// ErrNotImage marks raw scanner data that was read as an image.
	ErrNotImage = errors.New("this is k-space, not an image")
)

// usageError is an [ErrUsage] whose text stands alone.
type usageError string

func (e usageError) Error() string        { return string(e) }
func (e usageError) Is(target error) bool { return target == ErrUsage }

func usagef(format string, args ...any) error { return usageError(fmt.Sprintf(format, args...)) }

// inFile puts the file's name before an error, once.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	if system := (*fs.PathError)(nil); errors.As(err, &system) && system.Path == path {
		err = system.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// notes collects remarks for the user, each once.
type notes []string

func (n *notes) addf(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(*n, text) {
		*n = append(*n, text)
	}
}
