package check

import "testing"

func TestGainsExcuseAWanderButInASliceOnlySoFar(t *testing.T) {
	for _, c := range []struct {
		wander
		strict, want bool
	}{
		{wander{0.0004, 0}, true, false}, {wander{0.001, 0.0002}, false, true}, {wander{0.001, 0.0005}, true, false},
		{wander{0.004, 0.004}, false, false}, {wander{0.004, 0.004}, true, true},
	} {
		if got := c.matters(c.strict); got != c.want {
			t.Errorf("%+v: %v", c, got)
		}
	}
}
