package repair

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jointmri/jointmri/kspace"
)

// warn adds a warning about this scan, once.
func (m *mender) warn(format string, args ...any) {
	if w := warning(format, args...); !slices.Contains(m.warnings, w) {
		m.warnings = append(m.warnings, w)
	}
}

// warnAll adds a warning to the plan, and so to every scan that follows it.
func (m *mender) warnAll(w kspace.Warning) { m.plan.warnings = append(m.plan.warnings, w) }

func (m *mender) allWarnings() []kspace.Warning { return append(m.warnings, m.plan.warnings...) }

func warning(format string, args ...any) kspace.Warning {
	return kspace.Warning{Code: kspace.WarnAcquisition, Message: fmt.Sprintf(format, args...)}
}

// count returns "1 sample" or "2 samples".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// list returns "1, 2, 3".
func list(numbers []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ", ")
}

// inWords returns "a, b and c".
func inWords(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}
