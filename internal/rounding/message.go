package rounding

import "fmt"

// Message is that of the repair which cleared a share of k-space.
func Message(share float64) string {
	return fmt.Sprintf("%.0f%% of k-space holds only rounding error, and is taken as not measured", 100*share)
}
