package mri

import (
	"testing"

	"github.com/jointmri/jointmri/recon/mri/internal/check"
)

func TestLeavingReadoutsOutMustMendMostOfAFlaw(t *testing.T) {
	turned := check.Fit{Turned: 0.03, Unexplained: 0.1}
	for name, c := range map[string]struct {
		before, after check.Fit
		want          bool
	}{
		"mended":                  {turned, check.Fit{Unexplained: 0.03}, true},
		"all readouts are turned": {turned, check.Fit{Unexplained: 0.08}, false},
		"real spokes":             {check.Fit{Unexplained: 0.1}, check.Fit{Unexplained: 0.08}, true},
		"motion remains":          {check.Fit{Motion: 0.02}, check.Fit{Motion: 0.015}, false},
		"the gaps do harm":        {check.Fit{}, check.Fit{Border: 0.3}, false},
	} {
		if got := mends(c.before, c.after); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}
