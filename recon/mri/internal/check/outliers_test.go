package check

import "testing"

func TestOnlyAPairOfLikeOutliersInsideATrajectoryAdjoins(t *testing.T) {
	for digits, want := range map[string]bool{"11811811": false, "98411189": false, "11494111": false, "11489411": true, "11221111": false} {
		var ratios []float32
		for _, digit := range digits {
			ratios = append(ratios, float32(digit-'0'))
		}
		if got := adjoin(ratios); got != want {
			t.Errorf("%s: %v", digits, got)
		}
	}
}
