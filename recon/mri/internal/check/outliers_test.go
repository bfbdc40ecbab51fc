package check

import "testing"

func TestOnlyOutliersInsideATrajectoryAdjoin(t *testing.T) {
	for pattern, want := range map[string]bool{"..x..x..": false, "xxx...xx": false, "xx.xx...": true, "...xx..x": true, "xxxx": false} {
		var outlying []bool
		for _, mark := range pattern {
			outlying = append(outlying, mark == 'x')
		}
		if got := adjoin(outlying); got != want {
			t.Errorf("%s: %v", pattern, got)
		}
	}
}
