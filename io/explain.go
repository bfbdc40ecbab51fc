package io

import (
	"context"
	"errors"

	"github.com/jointmri/jointmri/io/internal/message"
	"github.com/jointmri/jointmri/io/internal/raw"
)

// Explain puts the study's warnings before an error that came of reconstructing it, since they may be its
// cause: a file that is cut short may lack the centre of k-space. It returns nil for nil.
func (s *Study) Explain(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	if explained := raw.Explain(err, s.Warnings()); !errors.Is(err, explained) {
		return message.InFile(s.inputs[0].Path, explained)
	}
	return err
}
